// When the replicas of the `completion` objective run.

function timelinePanel(model) {
  const timed = model.placements.filter((row) => row.end !== undefined);
  const total = largest(timed, (row) => row.end);
  if (!(total > 0)) return null;
  const position = (seconds) => `${100 * seconds / total}%`;
  const step = roundStep(total / 4);
  const ticks = Array.from({ length: Math.floor(total / step) + 1 }, (_, index) =>
    html("span", { style: { left: position(index * step) } }, formatSeconds(index * step)));

  // The app that ends last sets the value, so it comes first.
  const apps = descending([...groupBy(timed, (row) => row.workload.app).values()], (rows) => largest(rows, (row) => row.end));
  const ordered = apps.flatMap((rows) => rows.sort((a, b) => a.start - b.start || a.end - b.end));
  const firsts = new Set(apps.length > 1 ? apps.map((rows) => rows[0]) : []);
  const lanes = html("div.lanes", { style: { "--step": position(step) } },
    html("span"), html("span"), html("div.axis", {}, ticks), html("span.note.number", {}, "ends"));
  const more = fillSome(lanes, ordered, 24, "row", (row) => [
    firsts.has(row) && html("h3", {}, row.workload.app),
    html("span.pair", {}, link(row.workload), row.replicas > 1 && `×${row.replicas}`), link(row.node),
    html("div.lane", showing(row.workload), html("i", {
      title: `${formatSeconds(row.start)} to ${formatSeconds(row.end)}`,
      style: { left: position(row.start), width: position(row.end - row.start), background: row.node.colour },
    })),
    html("span.number", {}, formatSeconds(row.end)),
  ]);
  return panel("timeline", "Timeline of one run",
    html("span.note", {}, "a replica starts when all its input has arrived"), html("div.table", {}, lanes), more);
}
