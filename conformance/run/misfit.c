#include "conformance/run/misfit.h"

#include "conformance/run/errand.h"

#define MSRP_MEDIA(protocol) "m=message $ " protocol " *\na=accept-types:*\na=path:$"

enum {
    LONGEST_TRY = 1500 /* milliseconds, for a message that is likely to be ignored */
};

static const char plain_media[] = MSRP_MEDIA("TCP/MSRP");
static const char secure_media[] = MSRP_MEDIA("TCP/TLS/MSRP");
static const char audio_media[] = "m=audio $ RTP/AVP 8";

bool misfit_is_shut_out(int64_t code)
{
    return code == H248_UNAUTHORIZED_SENDER || code == H248_NOT_REGISTERED;
}

void misfit_explain_shut_out(const char *refusal, struct error *error)
{
    error_set(error,
              "it answers %s, so it obeys only its controller; give --listen and have it register "
              "there, or give the profile that controller's h248 and mid under [local]",
              refusal);
}

static void advise(struct error *error, const char *advice)
{
    const struct error cause = *error;
    error_set(error, "%s; %s", cause.text, advice);
}

static bool advise_on_transport(const struct stage *stage, struct error *error)
{
    if (stage->refusal == NULL)
        return false;
    error_set(error, "%s; check that this is its H.248 port, or try %s:", stage->refusal,
              stage->route.kind == TRANSPORT_UDP ? "tcp" : "udp");
    return true;
}

void misfit_explain_silence(struct stage *stage, struct error *error)
{
    const enum h248_encoding encoding = stage->encoding;
    struct errand errand;
    if (stage->route.kind == TRANSPORT_UDP && advise_on_transport(stage, error))
        return;
    const char *refusal = stage->refusal;
    /* An mId need not read the same in both. */
    stage->partner_mid = 0;
    stage->encoding = encoding == H248_TEXT ? H248_BINARY : H248_TEXT;
    errand_audit(stage, &errand, stage->version, size_min(stage->profile->patience, LONGEST_TRY));
    stage->encoding = encoding;
    stage->refusal = refusal;
    if (errand.reply != NULL &&
        (!errand.reply->is_for_message || errand.code == H248_VERSION_NOT_SUPPORTED))
        advise(error, encoding == H248_TEXT ? "it speaks binary, so give --encoding binary"
                                            : "it speaks text, so give --encoding text");
    else if (!advise_on_transport(stage, error))
        advise(
            error,
            "check its address, and that it allows ours; if it must register first, give --listen");
    errand_end(&errand);
}

/* A trial Add */

static void try_add(struct stage *stage, struct errand *errand, const char *media)
{
    errand_run(stage, errand,
               "mgc send\n"
               "  Context = $ { Add = $ { Media { Stream = 1 { Local {\n"
               "v=0\nc=IN ${family} $\n%s\n"
               "  } } } } }\n"
               "mgc expect any\n",
               media);
}

/* The code of its Error; 0 if it succeeds, and -1 if it gets no reply. */
static int64_t add_in(struct stage *stage, const char *media, enum h248_dialect dialect)
{
    const enum h248_dialect usual = stage->profile->dialect;
    struct errand errand;
    stage->profile->dialect = dialect;
    try_add(stage, &errand, media);
    stage->profile->dialect = usual;
    const int64_t code = errand.reply != NULL ? errand.code : -1;
    errand_end(&errand);
    return code;
}

static bool takes(struct stage *stage, const char *media, enum h248_dialect dialect)
{
    return add_in(stage, media, dialect) == 0;
}

/* The gateway may only have been busy, so each success is followed by the first trial again. */
static enum misfit check_settings(struct stage *stage, struct error *error)
{
    struct profile *profile = stage->profile;
    const char *media = profile->uses_tls ? secure_media : plain_media;
    const enum h248_dialect own = profile->dialect;
    const enum h248_dialect other = own == H248_BARE ? H248_WRAPPED : H248_BARE;
    if (takes(stage, profile->uses_tls ? plain_media : secure_media, own)) {
        error_set(error, "%s",
                  profile->uses_tls ? "it takes MSRP, but not over TLS; drop --tls"
                                    : "it takes MSRP only over TLS; give --tls");
        return takes(stage, media, own) ? MISFIT_NONE : MISFIT_TLS;
    }
    if (stage->encoding != H248_BINARY ||
        !(takes(stage, media, other) || takes(stage, audio_media, other)) ||
        takes(stage, audio_media, own) || takes(stage, media, own))
        return MISFIT_NONE;
    error_set(error, "it takes only %s values; %s --values %s", h248_dialect_name(other),
              own != H248_AUTO ? "give" : "the run goes on with", h248_dialect_name(other));
    if (own != H248_AUTO)
        return MISFIT_FOUND;
    profile->dialect = other;
    return MISFIT_MENDED;
}

/* Fails if the refusal is one of everything that we could ask. */
static bool check_service(struct stage *stage, int64_t code, const char *refusal,
                          struct error *error)
{
    if (misfit_is_shut_out(code)) {
        misfit_explain_shut_out(refusal, error);
        return false;
    }
    if (code == H248_UNKNOWN_COMMAND)
        return FAIL(error,
                    "it answers an Add with %s, as a controller would; give the gateway's address, "
                    "or test this one with run --controller",
                    refusal);
    return code != H248_SERVICE_UNAVAILABLE ||
           add_in(stage, audio_media, stage->profile->dialect) != code ||
           FAIL(error, "it answers an Add with %s; put it into service", refusal);
}

static enum misfit try_gateway(struct stage *stage, int64_t *code, struct error *error)
{
    struct errand errand;
    struct error refusal;
    try_add(stage, &errand, stage->profile->uses_tls ? secure_media : plain_media);
    *code = errand.code;
    error_set(&refusal, "%s", *code != 0 ? errand.refusal : "");
    errand_end(&errand);
    if (*code == 0 || *code == H248_VERSION_NOT_SUPPORTED)
        return MISFIT_NONE;
    /* If it has served us and now does not, that is for the cases to judge. */
    if (!stage->has_served && !check_service(stage, *code, refusal.text, error))
        return MISFIT_FOUND;
    return check_settings(stage, error);
}

/* Erlang/OTP takes the first message of an association in any version, so the audit may mislead. */
static enum misfit try_versions(struct stage *stage, struct error *error)
{
    struct profile *profile = stage->profile;
    const long audited = stage->version;
    const bool is_open = profile->version == 0 && !stage_has_registered(stage);
    int64_t code = 0;
    enum misfit misfit = try_gateway(stage, &code, error);
    while (is_open && code == H248_VERSION_NOT_SUPPORTED && stage->version > 1) {
        profile->version = --stage->version;
        misfit = try_gateway(stage, &code, error);
    }
    if (misfit != MISFIT_NONE || stage->version == audited)
        return misfit;
    error_set(error, "it does not keep to version %ld; the run goes on in version %ld", audited,
              stage->version);
    return MISFIT_MENDED;
}

static enum misfit try_controller(struct stage *stage, struct error *error)
{
    if (stage->partner_mid == 0) {
        if (!advise_on_transport(stage, error))
            error_set(
                error,
                "it does not answer; check its address and --encoding, and that it allows ours");
        return MISFIT_FOUND;
    }
    struct errand errand;
    errand_audit(stage, &errand, stage->version, size_min(stage->profile->patience, LONGEST_TRY));
    const bool is_gateway =
        errand.reply != NULL && item_find(&errand.reply->outline, "Packages") != NULL;
    errand_end(&errand);
    error_set(error, "it answers an audit, as a gateway would; give the controller's address, or "
                     "test this one with --gateway");
    return is_gateway ? MISFIT_FOUND : MISFIT_NONE;
}

static enum misfit named(const struct stage *stage, const char *kind, enum misfit misfit,
                         struct error *error)
{
    if (misfit != MISFIT_NONE)
        error_prefix(error, "the %s at %s", kind,
                     address_text(stage->route.kind, &stage->route.remote).text);
    return misfit;
}

enum misfit misfit_of_gateway(struct stage *stage, struct error *error)
{
    return named(stage, "gateway", try_versions(stage, error), error);
}

enum misfit misfit_of_controller(struct stage *stage, struct error *error)
{
    return named(stage, "controller", try_controller(stage, error), error);
}
