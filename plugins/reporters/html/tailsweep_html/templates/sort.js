function sortBy(header) {
  const table = header.closest("table");
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");

  const words = header.classList.contains("words");
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = Array.from(table.tBodies[0].rows, (row) => {
    const cell = row.cells[header.cellIndex];
    return { row, key: words ? cell.textContent : Number(cell.dataset.order) };
  });
  keyed.sort((a, b) => {
    if (words) return direction * collator.compare(a.key, b.key);
    // Empty cells go last in either direction.
    if (isNaN(a.key) || isNaN(b.key)) return isNaN(a.key) - isNaN(b.key);
    return direction * (a.key - b.key);
  });
  for (const { row } of keyed) table.tBodies[0].append(row);
}

for (const button of document.querySelectorAll(".sortable thead button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}
