// Runs in the manuscript, whose body is as wide as a page's text.

// What cannot wrap is shrunk to fit the page, but a table's type no further than this, in points.
const SMALLEST_TYPE = 6;
const POINTS_PER_PIXEL = 0.75;
// A table or listing of at most this height, in pixels, is kept on one page. A longer one would leave too large a gap.
const KEPT_WHOLE = 330;
// The paper's own tables are worth the gap, if they fit a page at all.
const PAGE_HEIGHT = 940;

const all = (selector) => [...document.querySelectorAll(selector)];
const box = (element) => element.getBoundingClientRect();

// Fit everything to the page, and return the faults that remain.
async function layOut() {
  await MathJax.startup.promise;
  await document.fonts.ready;
  all(".mpr-table").filter((table) => box(table).height > PAGE_HEIGHT).forEach(repeatTitle);
  shrinkToFit(all("table, mjx-container[display] > mjx-math, .output pre"));
  keepWhole(all(".mpr-table, .mpr-result, table, .literal-block-wrapper, pre"), KEPT_WHOLE);
  keepWhole(all(".mpr-table[id]"), PAGE_HEIGHT);

  const faults = {
    "is cut off at the margin": all("article :is(table, mjx-math, pre, img, p, dt)").filter(overflow),
    "fits only in type too small to read": all("table").filter((table) => typeSize(table) < SMALLEST_TYPE),
    "is mathematics that was not set": all(".math:not(:has(mjx-container)), mjx-merror"),
    "is a picture that did not load": all("img").filter((image) => !image.naturalWidth),
    "is a link that leads nowhere": all("a[href^='#']").filter((link) => !document.getElementById(link.hash.slice(1))),
  };
  return Object.entries(faults).flatMap(([fault, elements]) => elements.map((each) => `${describe(each)} ${fault}.`));
}

// By how many pixels an element, or the text in it, reaches past the right margin.
function overflow(element) {
  const text = document.createRange();
  text.selectNodeContents(element);
  const excess = Math.max(box(element).right, box(text).right) - box(document.body).right;
  return excess > 0.5 ? excess : 0;
}

// Borders and letters are rounded to whole pixels as they shrink, so one step may not be enough.
function shrinkToFit(elements) {
  for (let step = 0; step < 5; step++) {
    const room = (element) => box(document.body).right - box(element).left;
    const wide = elements.filter(overflow).map((each) => [each, room(each) / (room(each) + overflow(each) + 2)]);
    for (const [element, factor] of wide) element.style.zoom = (element.style.zoom || 1) * factor;
  }
}

// A table's head is printed on each of its pages. With the title in it, each page says whether the data are synthetic.
function repeatTitle(table) {
  const title = table.querySelector("p");
  const cell = Object.assign(document.createElement("th"), { className: "title", textContent: title.textContent });
  cell.colSpan = [...table.querySelector("tr").cells].reduce((sum, each) => sum + each.colSpan, 0);
  table.querySelector("thead").insertRow(0).append(cell);
  title.hidden = true;
}

function keepWhole(elements, tallest) {
  for (const element of elements.filter((each) => box(each).height <= tallest)) element.style.breakInside = "avoid";
}

function typeSize(element) {
  return parseFloat(getComputedStyle(element).fontSize) * element.currentCSSZoom * POINTS_PER_PIXEL;
}

function describe(element) {
  const words = element.ariaLabel || element.alt || element.textContent;
  return `In ${element.closest("article")?.id}, "${words.replace(/\s+/g, " ").trim().slice(0, 60)}"`;
}

function fillContents(pages) {
  for (const link of all("nav a")) link.querySelector(".page").textContent = pages[link.hash.slice(1)];
}
