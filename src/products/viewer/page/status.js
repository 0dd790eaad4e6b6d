// Keeps asking how the server is, and tells the user of progress, of damage, and of its end.

import { fetchStatus, Refusal } from "./api.js";
import { setText, show } from "./dom.js";
import { counted } from "./units.js";

/** @import { Status } from "./api.js" */

/** The pause between questions grows from the first to the last, as news gets rarer. */
const PAUSE_MILLISECONDS = { first: 200, building: 1000, idle: 2000 };
/** A dead tunnel may never answer. */
const PATIENCE_MILLISECONDS = 15_000;

/** @param {unknown} error From a request. */
export function showLoss(error) {
  const isRestarted = error instanceof Refusal && error.status === 403;
  showNotice(
    isRestarted
      ? "The viewer has been started again. Open the new address that it printed."
      : "The viewer does not answer. Is “mintin view” still running, and your SSH tunnel if you use one?",
  );
  show("progress", false);
}

/** @param {(status: Status) => void} onNews */
export async function watchStatus(onNews) {
  for (let pause = PAUSE_MILLISECONDS.first; ; pause *= 1.5) {
    let isBuilding = false;
    try {
      const status = await fetchStatus(AbortSignal.timeout(PATIENCE_MILLISECONDS));
      isBuilding = status.built < status.planned && status.failure === null;
      show("progress", isBuilding);
      setText(
        "progress",
        `Sharpening the overview: ${Math.floor((100 * status.built) / status.planned)}%`,
      );
      showNotice(problemsIn(status).join("\n"));
      onNews(status);
    } catch (error) {
      showLoss(error);
    }
    pause = Math.min(pause, isBuilding ? PAUSE_MILLISECONDS.building : PAUSE_MILLISECONDS.idle);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** @param {Status} status */
function problemsIn({ damagedChunks, damage, failure }) {
  const problems = [];
  if (damage !== null)
    problems.push(
      `The map has holes: ${counted(damagedChunks, "chunk")} could not be read.`,
      damage,
    );
  if (failure !== null) problems.push("The overview stays coarse, but close views work.", failure);
  return problems;
}

/** @param {string} text */
function showNotice(text) {
  setText("notice", text);
  show("notice", text !== "");
}
