// The panels that are lists: what did not fit, warnings, sizes and routes, and moves.

function unplacedPanel(model) {
  if (!model.unplaced.length) return null;
  return panel("unplaced", "What does not fit", null,
    table(["Workload", "#Replicas", "Reason"], model.unplaced, 8,
      (row) => [link(row.workload), plain(row.replicas), html("span.prose", {}, row.reason)]));
}

function warningsPanel(model) {
  if (!model.warnings.length) return null;
  const list = html("ul");
  const more = fillSome(list, model.warnings, 5, "warning", (text) => html("li.prose", {}, text));
  return panel("warnings", "Warnings", null, list, more);
}

function routeChips(row) {
  const sites = [...groupBy(row.serves, (serve) => serve.site)]
    .map(([site, serves]) => ({ site, rate: sum(serves, (serve) => serve.rate) }));
  return html("div.chips", {}, descending(sites, ({ rate }) => rate).map(({ site, rate }) =>
    html(site === row.node.site ? "span.chip.home" : "span.chip", {},
      html("span", {}, site), html("b", {}, `${plain(rate)}/s`))));
}

function sizesPanel(model) {
  const rows = model.placements.filter((row) => row.serves?.length);
  if (!rows.length) return null;
  return panel("sizes", "Sizes and routes", legend(["home", "served at its own site"]),
    table(["Workload", "Node", "#Replicas", "#CPU", "#Memory", "Serves"], rows, 16, (row) =>
      [link(row.workload), link(row.node), plain(row.replicas), plain(row.cpu, 4), formatMemory(row.memory), routeChips(row)]));
}

function movesPanel(model) {
  if (!model.moves.length) return null;
  const moves = model.moves.map((move, index) => ({ ...move, step: String(index + 1) }));
  return panel("moves", "Moves", html("span.note", {}, "in this order; the other panels show the cluster before them"),
    table(["#Step", "Pod", "Workload", "From", "To", "", "#Value after"], moves, 16, (move) => [
      move.step, html("span.prose", {}, move.pod), link(move.workload), link(move.from), link(move.to),
      bar(move.value / move.group.value), formatValue(move.group, move.value)]));
}
