// A card for each objective: its value, and what that is to be compared with.

const MEANINGS = {
  traffic: "between nodes",
  completion: "until the last replica ends",
  data: "of work, transfers and fetches",
  cost: "an hour",
  servers: "nodes used, plus the share of requests served at another site",
};

function savingBadge(before, after, against) {
  const share = (before - after) / Math.abs(before);
  if (!Number.isFinite(share) || Math.abs(share) < 1e-9) return null;
  return html(share > 0 ? "span.badge" : "span.badge.worse", {},
    `${percent(Math.abs(share))} ${share > 0 ? "less" : "more"} ${against}`);
}

function comparison(group, rows) {
  const most = largest(rows, ([, value]) => Math.abs(value));
  return html("div.gauges", {}, rows.map(([name, value, kind]) => [
    html("span", {}, name), bar(Math.abs(value) / most, kind), html("span.number", {}, formatValue(group, value))]));
}

function groupCard(model, group) {
  const placements = model.placements.filter((row) => row.group === group);
  const moves = model.moves.filter((move) => move.group === group);
  const fresh = placements.some((row) => row.replicas > (row.bound ?? 0));
  const compared = fresh && group.spreadValue !== undefined;
  const rows = [
    compared && ["Default spread", group.spreadValue, "faint"],
    [fresh ? "This plan" : "As it runs", group.value, moves.length ? "faint" : "plain"],
    moves.length && [`After ${counted(moves.length, "move")}`, group.valueAfterMoves, "plain"],
    group.bound && ["Lower bound", group.bound, "faint"],
  ].filter(Boolean);
  const apps = group.apps.length > 4 ? counted(group.apps.length, "app") : group.apps.join(", ");
  return html("article.card", {},
    html("div", {},
      html("p.note.prose", {}, html("b", {}, group.objective), ` · ${group.algorithm} · ${apps}`,
        group.seconds !== undefined && ` · found in ${formatSeconds(group.seconds)}`,
        group.cutShort && " · stopped by the time limit"),
      html("p.figure", {}, html("strong", {}, formatValue(group, group.value)), ` ${MEANINGS[group.objective] ?? group.unit} `,
        compared && savingBadge(group.spreadValue, group.value, "than spread"),
        moves.length && savingBadge(group.value, group.valueAfterMoves, "after moves"))),
    rows.length > 1 && comparison(group, rows));
}
