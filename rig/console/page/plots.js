// The look that all plots share. They are Bokeh's.

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
export const field = (name) => ({ field: name });
export const source = (data) => new Bokeh.ColumnDataSource({ data });
export const range = (start, end) => new Bokeh.Range1d({ start, end });

export function figure(target, options) {
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both",
    tools: "",
    toolbar_location: null,
    background_fill_color: colour("panel"),
    border_fill_color: colour("page"),
    outline_line_color: null,
    min_border: 6,
    ...options,
  });
  for (const axis of [...plot.below, ...plot.left]) {
    axis.setv({
      axis_line_color: null,
      major_tick_line_color: null,
      minor_tick_line_color: null,
      major_tick_out: 0,
      minor_tick_out: 0,
      major_label_text_color: colour("quiet"),
      major_label_text_font_size: "14px",
    });
  }
  for (const grid of plot.center) grid.setv({ grid_line_color: colour("line"), grid_line_alpha: 0.6 });
  queueMicrotask(() => Bokeh.Plotting.show(plot, target));
  return plot;
}

export function labelTicks(axis, ticks, label) {
  axis.ticker = new Bokeh.FixedTicker({ ticks });
  axis.major_label_overrides = new Map(ticks.map((tick) => [tick, label(tick)]));
}
