// Draws the charts of charts.py, each when it first comes near the screen.
"use strict";

function curveTrace(curve) {
  const trace = { name: literal(curve.label), x: curve.x, y: curve.y };
  if (curve.style === "line") return { ...trace, mode: "lines", line: { color: curve.colour } };
  if (curve.style === "dots") return { ...trace, ...dots({ x: curve.x, y: curve.y }, curve.colour, 3) };
  return {
    ...trace,
    mode: "markers+text",
    text: curve.names.map(literal),
    textposition: "top center",
    cliponaxis: false,
    marker: { color: curve.colour, size: 12, symbol: "triangle-up" },
  };
}

function drawChart(box) {
  const chart = unpack(box);
  const axis = (text, range) => ({ ...AXIS, title: { text }, automargin: true, ...(range && { range }) });
  const layout = {
    title: { text: literal(chart.title), font: { size: 14 }, x: 0.02 },
    font: FONT,
    margin: { l: 50, r: 15, t: 35, b: 40 },
    showlegend: chart.curves.length > 1,
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemsizing: "constant" },
    xaxis: axis(chart.x_label, chart.x_range),
    yaxis: {
      ...axis(chart.y_label, chart.y_range),
      ...(chart.is_log && { type: "log", dtick: "D2", tickformat: "~g" }),
      ...(chart.is_map && { scaleanchor: "x" }),
    },
  };
  Plotly.newPlot(box, chart.curves.map(curveTrace), layout, PLOT_CONFIG);
  onPinch(box, (factor, [x, y], [dx, dy]) => {
    const { clientWidth: width, clientHeight: height, layout: { xaxis, yaxis } } = box;
    Plotly.relayout(box, {
      "xaxis.range": zoomed(xaxis.range, factor, x / width, dx / width),
      "yaxis.range": zoomed(yaxis.range, factor, 1 - y / height, -dy / height),
    });
  });
}

const chartWatcher = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      chartWatcher.unobserve(target);
      drawChart(target);
    }
  },
  { rootMargin: "600px" },
);
document.querySelectorAll(".chart").forEach((box) => chartWatcher.observe(box));
