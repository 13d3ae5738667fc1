// The kill switch: a participant's status.

import { STATUSES } from "../text/words.js";
import { named } from "../widgets/basics.js";
import { askToChange, radio } from "./dialog.js";

const EFFECTS = {
  active: "Trades are accepted within the limits.",
  reduce_only: "Only trades that lower an account's exposure are accepted.",
  suspended: "Every trade is rejected, closing trades included.",
};
const VERBS = { active: "Reactivate", reduce_only: "Restrict", suspended: "Suspend" };

export function mayChangeStatus({ role }) {
  return role === "operator";
}

export function changeStatus({ participant, status: current }) {
  askToChange({
    title: "Kill switch",
    subject: ["Participant ", named(participant), ", in all its accounts"],
    fields: Object.entries(STATUSES).map(([status, label]) =>
      radio("status", status, status === current, label, EFFECTS[status]),
    ),
    review(form) {
      const status = form.get("status");
      if (status === current) throw new Error("That is its status already.");
      return {
        message: { type: "participant", participant, status },
        changes: [["Status", STATUSES[current], STATUSES[status]]],
        effects: [`${EFFECTS[status]} This takes effect at once, and open positions stay.`],
        verb: [`${VERBS[status]} `, named(participant)],
      };
    },
  });
}
