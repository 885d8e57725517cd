#include "codec/h248/names.h"
#include "codec/h248/text/parser.h"
#include "codec/h248/text/print.h"

enum {
    MAX_VERSION = 99,
    MAX_PROFILE = 67,
};

static void parse_profile(struct parser *parser, ServiceChangeProfile_t *profile)
{
    const struct slice name = parse_joined(parser, '/', "a profile, as name/version");
    if (name.len > MAX_PROFILE)
        parse_fail(parser, parser->last, "a profile has at most %d characters", MAX_PROFILE);
    ber_string_set(parser->arena, &profile->profileName, name);
}

/* The parameters that a ServiceChange and its reply share. */
static bool take_association(struct parser *parser, ServiceChangeResParm_t *parms)
{
    if (parse_take_setting(parser, TOKEN_SERVICE_CHANGE_ADDRESS))
        parse_address(parser, PARSE_ONCE(parser, parms->serviceChangeAddress));
    else if (parse_take_setting(parser, TOKEN_MGC_ID))
        parse_mid(parser, PARSE_ONCE(parser, parms->serviceChangeMgcId));
    else if (parse_take_setting(parser, TOKEN_VERSION))
        parse_number_once(parser, &parms->serviceChangeVersion, MAX_VERSION, "a version");
    else if (parse_take_setting(parser, TOKEN_PROFILE))
        parse_profile(parser, PARSE_ONCE(parser, parms->serviceChangeProfile));
    else if (parse_is_time(parser))
        parse_time(parser, PARSE_ONCE(parser, parms->timestamp));
    else
        return false;
    return true;
}

void parse_services_reply(struct parser *parser, ServiceChangeResParm_t *parms)
{
    for (struct list list = parse_open(parser, "Services", 0); parse_next(parser, &list);) {
        if (!take_association(parser, parms))
            parse_expected(parser,
                           "ServiceChangeAddress, MgcIdToTry, Profile, Version or a time stamp");
    }
}

/* Appends an extension and its value to `kept`, in the compact form. */
static void parse_extension(struct parser *parser, struct buffer *kept)
{
    PropertyParm_t extension = {0};
    const struct slice name = parse_word(parser, "an extension");
    parse_text_only(parser, H248_NOTE, "%.*s is a vendor's extension", SLICE_ARG(name));
    ber_verbatim_set(parser->arena, &extension.name, name);
    parse_property_value(parser, &extension);
    if (parser->failed)
        return;
    buffer_add_str(kept, kept->len > 0 ? "," : "");
    h248_print_property(kept, parser->vocabulary, &extension);
}

/* No standard says how extensions map to nonStandardData, so they stay there as text. */
static void keep_extensions(struct parser *parser, struct slice text, ServiceChangeParm_t *parms)
{
    NonStandardData_t *data = ARENA_NEW(parser->arena, parms->nonStandardData);
    data->nonStandardIdentifier.present = NonStandardIdentifier_PR_experimental;
    ber_string_set(parser->arena, &data->nonStandardIdentifier.choice.experimental,
                   slice_str("X-text  "));
    ber_verbatim_set(parser->arena, &data->data, text);
}

/* The two parameters that the module cannot leave out. */
struct mandatory {
    long *method;
    Value_t *reason;
};

static bool take_request_parm(struct parser *parser, struct mandatory *mandatory,
                              ServiceChangeParm_t *parms)
{
    if (parse_take_setting(parser, TOKEN_METHOD)) {
        parse_member_once(parser, &mandatory->method, &token_methods, "a method");
    } else if (parse_take(parser, TOKEN_REASON)) {
        parse_plain_values(parser, NULL, &h248_reason_definition,
                           PARSE_ONCE(parser, mandatory->reason));
    } else if (parse_take_setting(parser, TOKEN_DELAY)) {
        PARSE_ONCE(parser, parms->serviceChangeDelay);
        *parms->serviceChangeDelay = parse_number(parser, UINT32_MAX, "a delay");
    } else if (parse_take(parser, TOKEN_SERVICE_CHANGE_INCOMPLETE)) {
        PARSE_ONCE(parser, parms->serviceChangeIncompleteFlag);
    } else if (parse_is_audit_item(parser)) {
        parse_audit_item(parser, PARSE_HAVE(parser, parms->serviceChangeInfo));
    } else {
        return false;
    }
    return true;
}

void parse_services(struct parser *parser, ServiceChangeParm_t *parms)
{
    const size_t start = parser->last;
    struct mandatory mandatory = {0};
    ServiceChangeResParm_t shared = {0};
    struct buffer extensions = {0};
    for (struct list list = parse_open(parser, "Services", 0); parse_next(parser, &list);) {
        if (token_is_extension(parser->word))
            parse_extension(parser, &extensions);
        else if (!take_request_parm(parser, &mandatory, parms) &&
                 !take_association(parser, &shared))
            parse_expected(parser, "a parameter of Services, such as Method or Reason");
    }
    if (extensions.len > 0)
        keep_extensions(parser, buffer_slice(&extensions), parms);
    buffer_free(&extensions);

    if (mandatory.method == NULL)
        parse_fail(parser, start, "Services has no Method");
    else
        parms->serviceChangeMethod = *mandatory.method;
    if (mandatory.reason != NULL)
        parms->serviceChangeReason = *mandatory.reason;
    parms->serviceChangeAddress = shared.serviceChangeAddress;
    parms->serviceChangeMgcId = shared.serviceChangeMgcId;
    parms->serviceChangeVersion = shared.serviceChangeVersion;
    parms->serviceChangeProfile = shared.serviceChangeProfile;
    parms->timeStamp = shared.timestamp;
}
