/* The properties of the whole gateway (H.248.1 E.2), which steer its transactions. */
#include "codec/h248/names.h"
#include "gateway/packages/packages.h"

enum {
    USUAL_TIME = 1000, /* milliseconds */
    USUAL_LIMIT = 10,
};

/* The value that the controller has set, or `otherwise`. */
static uint64_t given(const struct termination *root, const char *name, uint64_t otherwise)
{
    const struct h248_vocabulary vocabulary = {root->core->registry, H248_WRAPPED};
    struct arena arena = {0};
    const PropertyGroup_t *properties =
        kept_load(&root->properties, &arena, BER_TYPE(PropertyGroup));
    for (int i = 0; properties != NULL && i < properties->list.count; i++) {
        const PropertyParm_t *property = properties->list.array[i];
        const struct entry *item =
            h248_item_of(vocabulary.registry, ENTRY_PROPERTY, &property->name);
        struct h248_value value;
        struct error ignored;
        if (package_hooks(root->core, item) == &package_root && strcmp(item->name, name) == 0 &&
            h248_value_read(&arena, &vocabulary, item, ber_string(property->value.list.array[0]),
                            &value, &ignored))
            otherwise = (uint64_t)value.number;
    }
    arena_free(&arena);
    return otherwise;
}

static bool check_property(const struct check *check, const struct entry *property,
                           const struct h248_value *value)
{
    return value->number >= 0 || REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                                        "root/%s cannot be negative", property->name);
}

static void configure(struct termination *root, const PropertyGroup_t *properties)
{
    (void)properties;
    struct transactor_settings *settings = root->core->transactions;
    settings->pending_interval = given(root, "MGProvisionalResponseTimerValue",
                                       given(root, "normalMGExecutionTime", USUAL_TIME));
    settings->pending_patience = given(root, "MGCProvisionalResponseTimerValue",
                                       given(root, "normalMGCExecutionTime", USUAL_TIME));
    settings->most_pendings_out = given(root, "MGOriginatedPendingLimit", USUAL_LIMIT);
    settings->most_pendings_in = given(root, "MGCOriginatedPendingLimit", USUAL_LIMIT);
}

static bool read_property(const struct termination *root, const struct entry *property,
                          struct h248_value *value)
{
    const struct transactor_settings *settings = root->core->transactions;
    const struct {
        const char *name;
        uint64_t number;
    } values[] = {
        {"maxNumberOfContexts", root->core->model.limits.contexts},
        {"maxTerminationsPerContext", root->core->model.limits.terminations_in_context},
        {"normalMGExecutionTime", USUAL_TIME},
        {"normalMGCExecutionTime", USUAL_TIME},
        {"MGProvisionalResponseTimerValue", settings->pending_interval},
        {"MGCProvisionalResponseTimerValue", settings->pending_patience},
        {"MGOriginatedPendingLimit", settings->most_pendings_out},
        {"MGCOriginatedPendingLimit", settings->most_pendings_in},
    };
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        if (strcmp(values[i].name, property->name) == 0) {
            value->number = (int64_t)values[i].number;
            return true;
        }
    }
    return false;
}

const struct gateway_package package_root = {
    .name = "root",
    .root_only = true,
    .check_property = check_property,
    .read_property = read_property,
    .configure = configure,
};
