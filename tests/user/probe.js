// Added to a page of `aggc explain`. Points at the last verdict, and puts what it sees in the page's place.
Array.from(document.querySelectorAll("#verdicts [data-lines]")).at(-1)?.dispatchEvent(new MouseEvent("mouseover", { bubbles: true }));
document.querySelectorAll("details").forEach((section) => (section.open = true));
const lines = Array.from(document.getElementById("source").children);
const all = (parent, selector) => Array.from(parent.querySelectorAll(selector));
const spills = all(document, "article g").filter((node) => {
  const box = node.querySelector("rect").getBoundingClientRect();
  return all(node, "text").some((text) => {
    const label = text.getBoundingClientRect();
    return label.right > box.right || label.bottom > box.bottom || label.top < box.top;
  });
});

/** The texts of those elements that cover one another by more than a pixel. */
function overlapping(elements) {
  const boxes = elements.map((element) => element.getBoundingClientRect());
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  return elements.filter((_, one) => boxes.some((box, other) => one !== other && meet(boxes[one], box))).map((element) => element.textContent);
}

const pictures = all(document, "article svg");
const seen = {
  marked: lines.flatMap((line, index) => (line.classList.contains("marked") ? [index + 1] : [])),
  source: encodeURIComponent(document.getElementById("source").textContent),
  pictures: pictures.length,
  spills: spills.length,
  overlaps: [...pictures.map((picture) => all(picture, "g")), ...all(document, "dl").map((list) => all(list, "dt, dd"))].flatMap(overlapping),
  opening: document.querySelector("header").innerText,
  scrollsSideways: document.documentElement.scrollWidth > window.innerWidth,
  background: getComputedStyle(document.body).backgroundColor,
};
document.body.textContent = `SEEN${JSON.stringify(seen)}SEEN`;
