// The series that forms suggest. The list can be long, so it is not read in every round.

const KEPT_MS = 10_000;

let listed = { at: 0, series: [] };

export async function loadSeries({ read }) {
  if (Date.now() - listed.at > KEPT_MS)
    listed = { series: await read("/v1/series"), at: Date.now() };
  return listed.series;
}
