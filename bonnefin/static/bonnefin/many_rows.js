// Spreads cells pasted from a spreadsheet over the grid, and adds a row when the last one is reached.
const grid = document.querySelector(".many-rows tbody");
const most = Number(grid.closest("form").dataset.most);
const rows = () => [...grid.querySelectorAll("[data-row]")];

function addRow() {
  const row = rows()[0].cloneNode(true);
  for (const input of row.querySelectorAll("input")) {
    input.value = "";
    input.removeAttribute("aria-invalid");
  }
  return grid.appendChild(row);
}

grid.addEventListener("input", (event) => {
  if (event.target.closest("tr") === rows().at(-1) && rows().length < most) addRow();
});

grid.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  const top = rows().indexOf(event.target.closest("tr"));
  const start = event.target.closest("td").cellIndex;
  const lines = text.split(/\r?\n/).map((line) => line.replace(/\t+$/, "").split("\t"));
  // What does not fit is refused whole, so that no cell is lost unseen.
  const width = rows()[0].cells.length - start;
  if (top + lines.length > most || lines.some((cells) => cells.length > width)) {
    document.getElementById("does-not-fit").hidden = false;
    return;
  }
  document.getElementById("does-not-fit").hidden = true;
  lines.forEach((cells, down) => {
    const inputs = (rows()[top + down] ?? addRow()).querySelectorAll("input");
    cells.forEach((cell, across) => (inputs[start + across].value = cell));
  });
});
