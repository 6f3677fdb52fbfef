// The plots. All are SVG, which prints well and needs no graphics card.
"use strict";

const MOST_POINTS = 4000;
const MOST_PANEL_POINTS = 8000;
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
  minexponent: 6,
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

/** 1, 2 and 5 in each decade where that many fit, and otherwise some of the decades. */
function logTicks({ low, high }, room) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const decades = Array.from({ length: last - first + 1 }, (_, k) => first + k);
  const within = (ticks) => ticks.filter((tick) => tick >= low && tick <= high);
  const fine = within(decades.flatMap((power) => [1, 2, 5].map((digit) => Number(`${digit}e${power}`))));
  const coarse = within(decades.map((power) => Number(`1e${power}`)));
  const step = Math.ceil(coarse.length / room);
  const tickvals = fine.length <= room ? fine : coarse.filter((_, k) => k % step === 0);
  return tickvals.length > 1 ? { tickvals, ticktext: tickvals.map((tick) => number(tick)) } : {};
}

/** The value at a share of a scale's range, which may be beyond its ends. */
function along({ low, high, log }, share) {
  return log ? low * (high / low) ** share : low + share * (high - low || Math.abs(low) || 1);
}

/** `letters` and `ticks` say how many fit. `headroom` leaves a band for the failed runs. */
function axisOf(column, scale, { letters = 44, ticks = 10, headroom = false } = {}) {
  const pad = column === runNumbers ? 0.015 : 0.06;
  const ends = [-pad, 1 + (headroom && failedRows.length ? 0.2 : pad)].map((share) => along(scale, share));
  const range = scale.log ? ends.map(Math.log10) : ends;
  const axis = { ...AXIS, title: axisTitle(title(column, letters)), range, nticks: ticks };
  if (column.choices) {
    const ticktext = column.choices.map((choice) => plain(shortened(choice, 14)));
    return { ...axis, ticktext, tickvals: ticktext.map((_, index) => index) };
  }
  if (column === runNumbers && scale.high - scale.low < 10) return { ...axis, dtick: 1 };
  return scale.log ? { ...axis, type: "log", ...logTicks(scale, ticks) } : axis;
}

/** A triangle points to where a run lies beyond the range of an axis. */
function symbolOf(row, ...sides) {
  const [across, up] = sides.map(([column, scale]) =>
    column.choices ? 0 : Math.sign(column.values[row] - scale.place(column.values[row])),
  );
  if (up) return up > 0 ? "triangle-up" : "triangle-down";
  return across ? `triangle-${across > 0 ? "right" : "left"}` : "circle";
}

/** About `most` runs as points, a trace for each kind. Failed runs have no `y`, and line the top. */
function points(across, up, most) {
  const [[x, xScale], [y, yScale]] = [across, up];
  const kinds = {
    infeasible: sampled(infeasibleRows, most),
    feasible: sampled(feasibleRows, most),
    front: evenly(frontRows, most),
    failed: x.role ? [] : sampled(failedRows, most),
    baseline: baselineRows,
    [leader]: bestRows,
  };
  const beyond = (row) => symbolOf(row, across, up) !== "circle";
  return Object.entries(kinds).flatMap(([name, kind]) => {
    // The legend shows a trace's first symbol, so the runs within the range come first.
    const rows = [...kind].sort((a, b) => beyond(a) - beyond(b));
    const trace = {
      name: name === "failed" ? "failed, no value" : name,
      legendgroup: name,
      mode: "markers",
      x: rows.map((row) => xScale.place(x.values[row])),
      y: rows.map((row) => (name === "failed" ? along(yScale, 1.13) : yScale.place(y.values[row]))),
      marker: { symbol: rows.map((row) => symbolOf(row, across, up)), ...MARKERS[name] },
      text: rows.map((row) => describe(row, [x, y])),
      hoverinfo: "text",
    };
    return rows.length ? [trace] : [];
  });
}

function limitLines(column, xref = "x", yref = "y") {
  const line = { color: color("failed"), width: 1, dash: "dash" };
  const across = { type: "line", xref: `${xref} domain`, yref, x0: 0, x1: 1, line };
  return (column.limits ?? []).map((limit) => ({ ...across, y0: limit, y1: limit }));
}

/** Says below the plots of a section what they do not show as it is. */
function footnote(place, traces, most) {
  const clipped = (trace) => [trace.marker?.symbol].flat().some((name) => /triangle/.test(name));
  const note = place.closest("section").querySelector(".footnote");
  const remarks = [
    traces.some(clipped) && "Triangles are runs beyond the range of an axis.",
    allRows.length > most && "The points are an even sample of the runs.",
  ];
  note.textContent = remarks.filter(Boolean).join(" ");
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
  const drawn = panels.flatMap(([column, line]) => {
    const scale = scaleOf(column);
    const traces = points(across, [column, scale], MOST_POINTS);
    plot(place, [line, ...traces], {
      height: panels.length > 1 || !goodRows.length ? 280 : 380,
      xaxis: axisOf(...across),
      yaxis: { ...axisOf(column, scale, { letters: 36, headroom: true }), visible: goodRows.length > 0 },
      shapes: limitLines(column),
    });
    return traces;
  });
  footnote(place, drawn, MOST_POINTS);
}

function drawFront(place) {
  const pairs = objectives.flatMap((x, k) => objectives.slice(k + 1).map((y) => [x, y]));
  if (pairs.length > 1) place.className = "plots";
  const drawn = pairs.slice(0, 10).flatMap((pair) => {
    const [x, y] = pair.map((column) => [column, scaleOf(column)]);
    const traces = points(x, y, MOST_POINTS);
    plot(place, traces, { height: pairs.length > 1 ? 340 : 440, xaxis: axisOf(...x), yaxis: axisOf(...y) });
    return traces;
  });
  footnote(place, drawn, MOST_POINTS);
}

/** Panels in rows of `across`, each a response against a variable. A row shares its response. */
function drawPanels(place, panels, across) {
  const [cell, gap] = [across > 5 ? 160 : across > 2 ? 200 : 240, 56];
  const tall = Math.ceil(panels.length / across) * cell - gap;
  const inset = across / 110;
  const most = Math.max(150, Math.ceil(MOST_PANEL_POINTS / panels.length));
  const scales = new Map([...new Set(panels.flat())].map((column) => [column, scaleOf(column)]));
  const layout = { height: tall + 84, margin: { l: 70, r: 8, t: 34, b: 50 }, shapes: [] };
  const traces = panels.flatMap(([response, variable], index) => {
    const [row, column] = [Math.floor(index / across), index % across];
    const [xName, yName] = [index, row].map((k) => (k ? k + 1 : ""));
    const [x, y] = [variable, response].map((each) => [each, scales.get(each)]);
    layout[`xaxis${xName}`] = {
      ...axisOf(...x, { letters: 150 / across, ticks: 4 }),
      tickfont: { size: 10 },
      tickangle: 0,
      automargin: false,
      domain: [(column + inset) / across, (column + 1 - inset) / across],
      anchor: `y${yName}`,
    };
    layout[`yaxis${yName}`] ??= {
      ...axisOf(...y, { letters: cell / 8, ticks: 5, headroom: true }),
      tickfont: { size: 10 },
      showline: false,
      domain: [Math.max(0, 1 - ((row + 1) * cell - gap) / tall), 1 - (row * cell) / tall],
      anchor: `x${xName}`,
    };
    layout.shapes.push(...limitLines(response, `x${xName}`, `y${yName}`));
    const own = { xaxis: `x${xName}`, yaxis: `y${yName}`, showlegend: index === 0 };
    const shrunk = (marker) => ({ ...marker, size: marker.size * 0.8 });
    return points(x, y, most).map((trace) => ({ ...trace, ...own, marker: shrunk(trace.marker) }));
  });
  place.querySelectorAll(".plot").forEach((old) => Plotly.purge(old));
  place.replaceChildren();
  plot(place, traces, layout);
  footnote(place, traces, most);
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
  if (study.curves.length > 2 && study.curves.every((curve) => curve.kind === "vector")) place.classList.add("thirds");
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
      height: curve.kind === "vector" ? 260 : 320,
      bargap: 0.45,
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
