// Sorts, filters and pages the tables. Only a page of each is in the document at a time.
"use strict";

const [robot, search, status] = ["robot", "search", "status"].map(id => document.getElementById(id));
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

class Table {
  constructor(element) {
    this.body = element.tBodies[0];
    this.headings = [...element.tHead.rows[0].cells];
    this.pager = element.parentElement.nextElementSibling;
    this.size = Number(element.dataset.page);
    this.hasStatus = element.id === "recording-table";
    this.rows = [...this.body.rows].map(row => ({
      element: row,
      robot: row.querySelector(".robot")?.value,
      status: row.querySelector(".status")?.textContent,
    }));
    this.headings.forEach((heading, column) =>
      heading.querySelector("button")?.addEventListener("click", () => this.sort(column)));
    this.filter();
  }

  filter() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const text = row =>
      row.text ??= [...row.element.cells].map(cell => cell.textContent).join(" ").toLowerCase();
    this.matching = this.rows.filter(row =>
      (!robot.value || row.robot === undefined || row.robot === robot.value)
      && (!status.value || !this.hasStatus || row.status === status.value)
      && words.every(word => text(row).includes(word)));
    this.show(0);
  }

  // Numbers begin with the largest, and words with A.
  sort(column) {
    const heading = this.headings[column];
    const isNumber = heading.classList.contains("number");
    const before = heading.getAttribute("aria-sort");
    const sign = (before ? before === "ascending" : isNumber) ? -1 : 1;
    this.headings.forEach(each => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    for (const row of this.rows) {
      const cell = row.element.cells[column];
      row.key = isNumber ? Number(cell.dataset.key) : cell.textContent;
    }
    this.rows.sort((a, b) => sign * (isNumber ? a.key - b.key : byName(a.key, b.key)));
    this.filter();
  }

  show(first) {
    const total = this.matching.length;
    const page = this.matching.slice(first, first + this.size).map(row => row.element);
    page.forEach(row => { row.hidden = false; });
    this.body.replaceChildren(...page);

    const [from, to, of] = [first + 1, first + page.length, total].map(n => n.toLocaleString("en"));
    this.pager.textContent = total ? "" : "Nothing here matches the filter.";
    if (total > this.size) {
      this.pager.append(
        `${from}–${to} of ${of}`,
        this.button("Previous", first - this.size),
        this.button("Next", first + this.size));
    }
  }

  button(label, first) {
    const button = document.createElement("button");
    button.textContent = label;
    button.disabled = first < 0 || first >= this.matching.length;
    button.addEventListener("click", () => {
      const place = [...this.pager.children].indexOf(button);
      this.show(first);
      this.pager.children[place].focus({ preventScroll: true });
    });
    return button;
  }
}

// The filter is kept in the history, so that it is still there on the way back from a report.
[robot.value, search.value, status.value] = history.state ?? ["", "", ""];
const tables = [...document.querySelectorAll("table")].map(element => new Table(element));

function filter() {
  tables.forEach(table => table.filter());
  history.replaceState([robot.value, search.value, status.value], "");
}

search.addEventListener("input", filter);
[robot, status].forEach(control => control.addEventListener("change", filter));
const form = document.getElementById("filters");
form.addEventListener("submit", event => event.preventDefault());
form.addEventListener("reset", event => {
  event.preventDefault();
  robot.value = search.value = status.value = "";
  filter();
});
document.addEventListener("click", event => {
  const chosen = event.target.closest(".robot, nav a");
  if (!chosen) return;
  if (chosen.matches(".robot")) {
    robot.value = robot.value === chosen.value ? "" : chosen.value;
  } else {
    event.preventDefault();
    status.value = chosen.dataset.status;
  }
  filter();
  if (chosen.hash) document.querySelector(chosen.hash).scrollIntoView();
});
document.body.dataset.ready = "1";
