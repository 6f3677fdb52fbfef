// The plots. All are SVG, which prints well and needs no graphics card.
"use strict";

const MOST_POINTS = 3000;
const MOST_PANEL_POINTS = 9000;
const leader = document.body.dataset.leader;
const MARKERS = {
  infeasible: { color: color("infeasible"), size: 5 },
  feasible: { color: color("feasible"), size: 5, opacity: frontRows.length ? 0.35 : 0.75 },
  front: { color: color("feasible"), size: 8, line: { color: "white", width: 1 } },
  baseline: { color: "white", size: 9, symbol: "diamond", line: { color: color("ink"), width: 1.5 } },
  [leader]: { color: color("best"), size: 11, line: { color: "white", width: 1 } },
  failed: { color: color("failed"), size: 7, symbol: "x-thin", line: { color: color("failed"), width: 1.2 } },
};
const AXIS = {
  gridcolor: "#edf0f3",
  linecolor: "#cdd5dd",
  showline: true,
  zeroline: false,
  automargin: true,
  exponentformat: "e",
};

function plot(place, traces, layout) {
  const box = place.appendChild(element("div", { className: "plot" }));
  box.style.height = `${layout.height}px`;
  const defaults = {
    font: { family: pageStyle.fontFamily, size: 12, color: color("muted") },
    margin: { l: 64, r: 12, t: 34, b: 44 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "trace" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font: { color: color("ink") }, align: "left" },
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d", "toImage"]] };
  Plotly.newPlot(box, traces, { ...defaults, ...layout }, config);
  return box;
}

const axisTitle = (text) => ({ text, standoff: 8, font: { size: 12, color: color("ink") } });

function axisOf(column, scale, most) {
  const [low, high] = [scale.low, scale.high].map((end) => (scale.log ? Math.log10(end) : end));
  const pad = (high - low || Math.abs(low) || 1) * (column === runNumbers ? 0.015 : 0.06);
  const axis = { ...AXIS, title: axisTitle(title(column, most)), range: [low - pad, high + pad] };
  if (column.choices) {
    const ticktext = column.choices.map((choice) => plain(shortened(choice, 14)));
    return { ...axis, ticktext, tickvals: ticktext.map((_, index) => index) };
  }
  if (column === runNumbers && high - low < 10) return { ...axis, dtick: 1 };
  if (!scale.log) return axis;
  return { ...axis, type: "log", ...(high - low < 3 && { dtick: "D2", minorloglabels: "complete" }) };
}

/** The runs as points, a trace for each kind. Failed runs have no `y`, and line the top edge. */
function points([x, xScale], [y, yScale], most, axes = {}) {
  const kinds = {
    infeasible: evenly(infeasibleRows, most),
    feasible: evenly(feasibleRows, most),
    front: evenly(frontRows, most),
    failed: x.role ? [] : evenly(failedRows, most),
    baseline: baselineRows,
    [leader]: bestRows,
  };
  const beyond = (column, scale, row) =>
    column.choices ? 0 : Math.sign(column.values[row] - scale.place(column.values[row]));
  const symbolOf = (row) =>
    ({ 1: "triangle-up", "-1": "triangle-down" })[beyond(y, yScale, row)] ??
    ({ 1: "triangle-right", "-1": "triangle-left" })[beyond(x, xScale, row)] ??
    "circle";
  const traces = Object.entries(kinds).flatMap(([name, rows]) => {
    // The legend shows a trace's first symbol, so the runs within the range come first.
    const drawn = [...rows].sort((a, b) => (symbolOf(a) > "circle") - (symbolOf(b) > "circle"));
    const trace = {
      name,
      legendgroup: name,
      mode: "markers",
      x: drawn.map((row) => xScale.place(x.values[row])),
      y: drawn.map((row) => (name === "failed" ? topOf(yScale) : yScale.place(y.values[row]))),
      marker: { symbol: drawn.map(symbolOf), ...MARKERS[name] },
      text: drawn.map((row) => describe(row, [x, y])),
      hoverinfo: "text",
      cliponaxis: true,
    };
    return rows.length ? [{ ...trace, ...axes }] : [];
  });
  return traces;
}

function topOf({ low, high, log }) {
  return log ? high * (high / low) ** 0.035 : high + 0.035 * (high - low || Math.abs(low) || 1);
}

function limitLines(column, xref = "x", yref = "y") {
  const line = { color: color("failed"), width: 1, dash: "dash" };
  const across = { type: "line", xref: `${xref} domain`, yref, x0: 0, x1: 1, line };
  return (column.limits ?? []).map((limit) => ({ ...across, y0: limit, y1: limit }));
}

function noteEdges(place, traces) {
  const clipped = (trace) => [trace.marker?.symbol].flat().some((name) => /triangle/.test(name));
  if (traces.some(clipped) && !place.parentNode.querySelector(".edges")) {
    place.after(element("p", { className: "note edges" }, "Triangles are runs beyond the range of an axis."));
  }
}

function recordLine(column, rows, sign, name) {
  const steps = [];
  for (const row of [...rows].sort((a, b) => a - b)) {
    const value = column.values[row];
    if (!steps.length || sign * value < sign * steps.at(-1)[1]) steps.push([study.id[row], value]);
  }
  if (steps.length) steps.push([study.id.at(-1), steps.at(-1)[1]]);
  const line = { shape: "hv", color: color("ink"), width: 1.5 };
  const [x, y] = [0, 1].map((k) => steps.map((step) => step[k]));
  return { name, mode: "lines", x, y, line, hoverinfo: "skip" };
}

function drawConvergence(place) {
  const panels = objectives.map((o) => [o, recordLine(o, feasibleRows, o.sign, "best so far")]);
  if (!feasibleRows.length && infeasibleRows.length) {
    const violation = { name: "violation, in shares of the limits", unit: "", values: study.violation };
    panels.unshift([violation, recordLine(violation, infeasibleRows, 1, "least so far")]);
  }
  const across = [runNumbers, scaleOf(runNumbers, [0, allRows.length - 1])];
  for (const [column, line] of panels) {
    const scale = scaleOf(column);
    const traces = points(across, [column, scale], MOST_POINTS);
    traces.splice(-2, 0, line);
    plot(place, traces, {
      height: panels.length > 1 || !goodRows.length ? 280 : 380,
      xaxis: axisOf(...across),
      yaxis: { ...axisOf(column, scale, 36), visible: goodRows.length > 0 },
      shapes: limitLines(column),
    });
    noteEdges(place, traces);
  }
}

function drawFront(place) {
  const pairs = objectives.flatMap((x, k) => objectives.slice(k + 1).map((y) => [x, y]));
  if (pairs.length > 1) place.className = "plots";
  for (const pair of pairs.slice(0, 10)) {
    const [x, y] = pair.map((column) => [column, scaleOf(column)]);
    const traces = points(x, y, MOST_POINTS);
    plot(place, traces, { height: pairs.length > 1 ? 340 : 440, xaxis: axisOf(...x), yaxis: axisOf(...y) });
  }
}

/** Panels in rows of `across`, each a response against a variable. A row shares its response. */
function drawPanels(place, panels, across) {
  const down = Math.ceil(panels.length / across);
  const [cell, gap] = [across > 5 ? 150 : across > 2 ? 190 : 240, 52];
  const tall = down * cell - gap;
  const most = Math.ceil(MOST_PANEL_POINTS / panels.length / 2);
  const scales = new Map([...new Set(panels.flat())].map((column) => [column, scaleOf(column)]));
  const layout = { height: tall + 84, margin: { l: 70, r: 8, t: 34, b: 50 }, shapes: [] };
  const traces = panels.flatMap(([response, variable], index) => {
    const [row, column] = [Math.floor(index / across), index % across];
    const [xName, yName] = [index, row].map((k) => (k ? k + 1 : ""));
    const [x, y] = [variable, response].map((each) => [each, scales.get(each)]);
    const small = { nticks: 4, tickfont: { size: 10 }, tickangle: 0, automargin: false };
    layout[`xaxis${xName}`] = {
      ...axisOf(...x, 150 / across), ...small, dtick: undefined,
      domain: [(column + 0.04) / across, (column + 0.96) / across],
      anchor: `y${yName}`,
    };
    layout[`yaxis${yName}`] ??= {
      ...axisOf(...y, cell / 8), ...small, nticks: 5, automargin: true, showline: false,
      domain: [Math.max(0, 1 - ((row + 1) * cell - gap) / tall), 1 - (row * cell) / tall],
      anchor: `x${xName}`,
    };
    layout.shapes.push(...limitLines(response, `x${xName}`, `y${yName}`));
    const axes = { xaxis: `x${xName}`, yaxis: `y${yName}`, showlegend: index === 0 };
    const shrunk = (marker) => ({ ...marker, size: marker.size * 0.8 });
    return points(x, y, most, axes).map((trace) => ({ ...trace, marker: shrunk(trace.marker) }));
  });
  const thinned = [feasibleRows, infeasibleRows, failedRows].some((rows) => rows.length > most);
  document.getElementById("scatter-note").textContent = thinned ? "The runs are a sample." : "";
  place.querySelectorAll(".plot").forEach((old) => Plotly.purge(old));
  place.replaceChildren();
  plot(place, traces, layout);
  noteEdges(place, traces);
}

function drawScatter(place) {
  const { variables, responses } = study;
  const room = Math.max(2, Math.floor(place.clientWidth / (variables.length > 20 ? 130 : 200)));
  const together = variables.length <= room && responses.length <= 4;
  const groups = together ? [responses] : responses.map((response) => [response]);
  const across = Math.ceil(variables.length / Math.ceil(variables.length / room));
  offerChoices("scatter-choices", groups.map((group) => shortened(group[0].name, 40)), (index) => {
    const panels = groups[index].flatMap((response) => variables.map((each) => [response, each]));
    drawPanels(place, panels, across);
  });
}

function drawCurves(place) {
  const names = { baseline: "baseline", best: leader };
  const tones = { baseline: color("muted"), best: color("best") };
  for (const curve of study.curves) {
    const traces = Object.keys(names).filter((key) => key in curve.lines).map((key) => ({
      ...curve.lines[key],
      name: `${names[key]}, run ${study.id[study[key]]}`,
      ...(curve.kind === "vector"
        ? { type: "bar", marker: { color: key === "best" ? tones.best : color("infeasible") } }
        : { mode: "lines", line: { color: tones[key], width: key === "best" ? 2 : 1.3 } }),
    }));
    const few = curve.kind === "vector" && traces[0].x.length <= 20;
    plot(place, traces, {
      height: 300,
      hovermode: "x",
      xaxis: { ...AXIS, title: axisTitle(title(curve.x)), type: curve.log ? "log" : "linear", ...(few && { dtick: 1 }) },
      yaxis: { ...AXIS, title: axisTitle(title(curve.y, 36)) },
    });
  }
}

function drawTimeline(place) {
  const timed = allRows.filter((row) => study.start[row] !== null);
  const end = (row) => study.start[row] + study.seconds[row];
  const elapsed = Math.max(...timed.map(end));
  const [unit, size] = [["days", 86400], ["h", 3600], ["min", 60]].find((u) => elapsed > 3 * u[1]) ?? ["s", 1];
  const lanes = 1 + Math.max(...timed.map((row) => study.lane[row]));
  const thickness = Math.min(22, 480 / lanes);
  // A hairline is taken off the end of each run, so that runs in a row can be told apart.
  const hairline = (row) => Math.min(elapsed / 1500, study.seconds[row] / 4);
  const kinds = { infeasible: infeasibleRows, feasible: feasibleRows, failed: failedRows };
  const traces = Object.entries(kinds).map(([name, all]) => {
    const rows = all.filter((row) => study.start[row] !== null);
    const when = (row) => `<br>${number(study.seconds[row], 3)} s on ${plain(study.worker[row] ?? "a worker")}`;
    return {
      name,
      mode: "lines",
      line: { color: color(name), width: 0.75 * thickness, simplify: false },
      x: rows.flatMap((row) => [study.start[row] / size, (end(row) - hairline(row)) / size, null]),
      y: rows.flatMap((row) => [study.lane[row] + 1, study.lane[row] + 1, null]),
      text: rows.flatMap((row) => Array(3).fill(describe(row, []) + when(row))),
      hoverinfo: "text",
    };
  });
  const dotted = { type: "line", yref: "paper", y0: 0, y1: 1, line: { color: color("ink"), width: 1, dash: "dot" } };
  plot(place, traces, {
    height: 96 + lanes * thickness,
    xaxis: { ...AXIS, title: axisTitle(`time (${unit})`), range: [0, elapsed / size] },
    yaxis: { ...AXIS, title: axisTitle("worker"), range: [lanes + 0.7, 0.3], showgrid: false, ...(lanes <= 24 && { dtick: 1 }) },
    shapes: study.pauses.map((at) => ({ ...dotted, x0: at / size, x1: at / size })),
  });
}

fill("front-plots", drawFront);
fill("convergence-plots", drawConvergence);
fill("scatter-plots", drawScatter);
fill("curve-plots", drawCurves);
fill("timeline-plots", drawTimeline);
