// What carries a participant's requirement and what moved it, by account and by class.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { get, getEvery, participantPath } from "../data/api.js";
import { Background } from "../data/background.js";
import { money, signedMoney } from "../text/format.js";
import { named, shareBar } from "../widgets/basics.js";
import {
  changeColumn,
  exportedOnly,
  linkColumn,
  moneyColumn,
  nameColumn,
  percentColumn,
} from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { periodChoice, sinceText } from "../widgets/period.js";
import { readingState } from "../widgets/reading.js";
import { tablePanel } from "../widgets/table.js";

// The service writes no more than this in one file.
const MOST_IN_A_FILE = 50_000;
const contributions = new Background(3000);

const accountList = (route) => listing(route, "carriers", { size: 8, usual: "-requirement" });
const classList = (route) => listing(route, "classes", { size: 8, usual: "-requirement" });

function source(route) {
  const [accounts, classes] = [accountList(route), classList(route)];
  const parameters = {
    minutes: route.params.minutes,
    sort: accounts.sort,
    order: accounts.order,
    class_sort: classes.sort,
    class_order: classes.order,
  };
  return [participantPath(route.params.participant, "contributions"), parameters];
}

export function loadContributions({ route }) {
  const [path, parameters] = source(route);
  return contributions.read(get, path, { ...parameters, ...accountList(route).query });
}

export function contributionPanels(route, reading) {
  const { above, empty } = readingState(reading, "No positions here.", "Changes may be missing.");
  const answer = reading.value ?? { accounts: [], classes: [], page: { total: 0 } };
  const [path, parameters] = source(route);
  const file = (by) => [path, { ...parameters, by }];
  const { total } = answer.page;
  const all = () => getEvery(path, "accounts", { ...parameters, sort: "account" });
  const href = (row) => holderLink(route.params.participant, "PA", row.account);
  const classes = classList(route);
  return h(
    "section.why",
    { "aria-label": "What carries the requirement" },
    h(
      "header",
      h("h2", "What carries the requirement"),
      reading.value && h("span.muted", summary(route, answer)),
      h("span.tools", periodChoice(route)),
    ),
    above,
    h(
      "div.uneven",
      tablePanel({
        title: "By account",
        list: accountList(route),
        served: { total, all, file: total <= MOST_IN_A_FILE && file("account") },
        columns: [
          linkColumn("Account", "account", href),
          exportedOnly(nameColumn("Collateral account", "collateral_account")),
          REQUIREMENT,
          { ...SHARE, kind: "wide minor", cell: (row) => shareBar(row.share) },
          moneyColumn("Uncovered", "uncovered", {
            kind: "minor",
            hint: "The part that no client's collateral covers, which falls on the house collateral",
          }),
          CHANGE,
        ],
        rows: answer.accounts,
        key: (row) => row.account,
        href,
        empty,
      }),
      tablePanel({
        title: "By class",
        list: classes,
        served: { total: answer.classes.length, file: file("class") },
        columns: [nameColumn("Class", "class", { cell: className }), REQUIREMENT, SHARE, CHANGE],
        rows: classes.slice(answer.classes),
        key: (row) => JSON.stringify(row.class),
        empty,
      }),
    ),
  );
}

const REQUIREMENT = moneyColumn("Requirement", "requirement");
const SHARE = percentColumn("Share", "share", {
  kind: "minor",
  hint: "This requirement, out of the participant's",
});
const CHANGE = changeColumn("Change", "change", { hint: "In the requirement, over the period" });

function summary(route, { requirement, change, since }) {
  const moved = change != null && since && `, ${signedMoney(change)} ${sinceText(route, since)}`;
  return [`${money(requirement)} in all`, moved];
}

function className(row) {
  const title =
    "Adjustments, room held for orders under SPAN, offsets between classes, and rounding";
  return row.class === null ? h("span.muted", { title }, "No class") : named(row.class);
}
