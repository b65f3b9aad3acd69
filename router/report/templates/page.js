// Sorting, and the choice of policy. The page reads whole without them.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function show(select) {
  for (const part of all("[data-choice]", select.closest("section"))) {
    part.hidden = part.dataset.choice !== select.value;
  }
}

// A choice holds in every section that offers it, and the one in view stays where it is.
function choose(key, inView) {
  const top = inView.getBoundingClientRect().top;
  for (const select of all("select")) {
    if ([...select.options].some(option => option.value === key)) select.value = key;
    show(select);
  }
  scrollBy(0, inView.getBoundingClientRect().top - top);
}

for (const select of all("select")) {
  select.parentElement.hidden = false;
  select.addEventListener("change", () => choose(select.value, select));
  show(select);
}

// A number, a name, or null for a cell with nothing in it.
function valueOf(cell) {
  const text = (cell.dataset.sort ?? cell.textContent).trim();
  if (cell.tagName === "TH" && !cell.dataset.sort) return text;
  const figure = text.replaceAll("\u2212", "-").replaceAll(",", "").match(/^[-+]?[\d.]+(e[-+]\d+)?(?![\d.:-])/);
  return figure ? Number(figure[0]) : text === "" || text === "\u2013" ? null : text;
}

const names = new Intl.Collator("en", { numeric: true });

function compare(one, other, sign) {
  if (one === null || other === null) return (one === null) - (other === null);
  const numbers = typeof one === "number" && typeof other === "number";
  return sign * (numbers ? one - other : names.compare(one, other));
}

// A heading's clicks go round: up, down, and as written. Headings and totals keep their places.
for (const table of all("table.sortable")) {
  const headings = all("thead th", table);
  const written = [...table.tBodies].map(body => [body, all("tr:not(.heading, .total)", body)]);
  for (const heading of headings.filter(each => !each.matches(".chart"))) {
    const button = document.createElement("button"), at = heading.cellIndex;
    button.append(...heading.childNodes);
    button.title = "Sort";
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = { ascending: -1, descending: 0 }[heading.getAttribute("aria-sort")] ?? 1;
      for (const each of headings) each.removeAttribute("aria-sort");
      if (sign) heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      for (const [body, rows] of written) {
        const order = (a, b) => sign && compare(valueOf(a.cells[at]), valueOf(b.cells[at]), sign);
        body.append(...[...rows].sort(order), ...all(".total", body));
      }
    });
  }
}

function reveal(hash) {
  const order = document.getElementById(hash.slice(1));
  if (!order?.matches("article")) return;
  const choice = order.closest("[data-choice]");
  if (choice.hidden) choose(choice.dataset.choice, choice.parentElement);
  order.closest("details").open = true;
  order.scrollIntoView();
}

for (const link of all('a[href^="#order-"]')) link.addEventListener("click", () => reveal(link.hash));
reveal(location.hash);
