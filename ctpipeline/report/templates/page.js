const LONGEST_OPEN_TABLE = 25;
const ROWS_WHEN_FOLDED = 15;

async function draw(figure) {
  const spec = JSON.parse(figure.querySelector("script").textContent);
  const { view } = await vegaEmbed(figure.querySelector(".chart"), spec, {
    mode: "vega-lite",
    renderer: "svg",
    actions: false,
  });
  const controls = figure.querySelector(".controls");
  controls.prepend(...figure.querySelectorAll(".vega-bind"));
  const save = controls.querySelector("button");
  save.hidden = false;
  save.onclick = async () => {
    const link = document.createElement("a");
    link.href = await view.toImageURL("png", 2);
    link.download = save.dataset.file;
    link.click();
  };
}

function fold(table) {
  const rows = [...table.tBodies[0].rows];
  if (rows.length <= LONGEST_OPEN_TABLE) return;
  const toggle = document.createElement("button");
  toggle.className = "button fold";
  const show = (all) => {
    rows.slice(ROWS_WHEN_FOLDED).forEach((row) => (row.hidden = !all));
    toggle.textContent = all ? "Show fewer rows" : `Show all ${rows.length} rows`;
    toggle.dataset.printed = all ? "" : `The first ${ROWS_WHEN_FOLDED} of ${rows.length} rows.`;
    toggle.onclick = () => show(!all);
  };
  show(false);
  table.after(toggle);
}

document.querySelectorAll("table").forEach(fold);
Promise.all([...document.querySelectorAll("figure")].map(draw)).then(() => {
  document.body.dataset.drawn = "all";
});
