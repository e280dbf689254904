// Does to queries what Citus, TimescaleDB and PostgreSQL Anonymizer do, as far as a reader of tables can tell.
//
// - A table that has a namesake in the schema "elsewhere" gets that one's rows when a query is planned.
// - To a role with a label, a column with a label shows that label, once a query is parsed.

#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "commands/seclabel.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/planner.h"
#include "parser/analyze.h"
#include "parser/parse_relation.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

PG_MODULE_MAGIC;

static const char *const provider = "anon";

static void accept_label(const ObjectAddress *object, const char *label) {
    (void)object;
    (void)label;
}

static void mask_columns(ParseState *state, Query *query, JumbleState *jumble) {
    const ObjectAddress role = {AuthIdRelationId, GetUserId(), 0};
    ListCell *cell;
    (void)state;
    (void)jumble;
    if (query->commandType != CMD_SELECT || GetSecurityLabel(&role, provider) == NULL) {
        return;
    }
    foreach (cell, query->targetList) {
        TargetEntry *target = lfirst(cell);
        const ObjectAddress column = {RelationRelationId, target->resorigtbl, target->resorigcol};
        const char *mask = GetSecurityLabel(&column, provider);
        if (mask != NULL) {
            target->expr = (Expr *)makeConst(TEXTOID, -1, InvalidOid, -1, CStringGetTextDatum(mask), false, false);
        }
    }
}

static PlannedStmt *plan_elsewhere(Query *query, const char *text, int options, ParamListInfo parameters) {
    const Oid elsewhere = get_namespace_oid("elsewhere", true);
    ListCell *cell;
    foreach (cell, query->rtable) {
        RangeTblEntry *table = lfirst(cell);
        if (query->commandType != CMD_SELECT || table->rtekind != RTE_RELATION) {
            continue;
        }
        const Oid namesake = get_relname_relid(get_rel_name(table->relid), elsewhere);
        if (OidIsValid(namesake)) {
            LockRelationOid(namesake, AccessShareLock);
#if PG_VERSION_NUM >= 160000
            getRTEPermissionInfo(query->rteperminfos, table)->relid = namesake;
#endif
            table->relid = namesake;
        }
    }
    return standard_planner(query, text, options, parameters);
}

// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the server calls it by this name.
void _PG_init(void) {
    register_label_provider(provider, accept_label);
    post_parse_analyze_hook = mask_columns;
    planner_hook = plan_elsewhere;
}
