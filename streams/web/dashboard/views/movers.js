// The participants whose requirement has moved most, each with the account that moved it.

import { holderLink, link } from "../browser/router.js";
import { get } from "../data/api.js";
import { Background } from "../data/background.js";
import { changeColumn, exportedOnly, linkColumn, moneyColumn } from "../widgets/columns.js";
import { periodChoice, sinceText } from "../widgets/period.js";
import { readingState } from "../widgets/reading.js";
import { tablePanel } from "../widgets/table.js";

const movers = new Background(5000);

export function loadMovers({ route }) {
  return movers.read(get, "/v1/movers", { minutes: route.params.minutes });
}

export function moversPanel(route, reading) {
  const { since, movers: rows = [] } = reading.value ?? {};
  const href = ({ participant, change }) =>
    link("participant", {
      participant,
      minutes: route.params.minutes,
      "carriers-sort": change < 0 ? "change" : "-change",
    });
  const account = (row) => holderLink(row.participant, "PA", row.account);
  return tablePanel({
    title: "Biggest movers",
    tools: periodChoice(route),
    columns: [
      linkColumn("Participant", "participant", href),
      exportedOnly(moneyColumn("Requirement", "requirement")),
      changeColumn("Requirement change", "change", { hint: since && sinceText(route, since) }),
      linkColumn("Most in account", "account", account),
      changeColumn("Its change", "account_change", { kind: "minor" }),
    ],
    rows,
    key: (row) => row.participant,
    href,
    ...readingState(reading, reading.value?.complete && "Nothing has moved.", null),
  });
}
