"""The history's part of the route table."""

from typing import Any

from schemas import history, views
from streams.web import csv_files
from streams.web.history import filters, lists, movement
from streams.web.route import Route

HISTORY_ROUTES = (
    Route(
        "/v1/decisions", lists.list_decisions, history.DecisionList, query=filters.DecisionFilters
    ),
    Route(
        "/v1/participants/{id}/decisions/{trade}/explanation",
        lists.show_explanation,
        list[dict[str, Any]],
        query=filters.EventChoice,
    ),
    Route("/v1/changes", lists.list_changes, history.ChangeList, query=filters.ChangeFilters),
    Route(
        "/v1/notifications",
        lists.list_notifications,
        list[views.Notice],
        query=filters.NotificationFilters,
    ),
    Route(
        "/v1/participants/{id}/contributions",
        movement.show_contributions,
        history.ContributionReport,
        query=filters.ContributionOptions,
    ),
    Route("/v1/movers", movement.list_movers, history.MoverList, query=filters.MoverOptions),
    Route(
        "/dashboard/csv", csv_files.post_table, "text/csv", body=csv_files.Table, is_public=False
    ),
)
