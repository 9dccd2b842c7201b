// Added to a page of `aggc explain`. Points at the last verdict, and puts what it sees in the page's place.
Array.from(document.querySelectorAll("#verdicts [data-lines]")).at(-1).dispatchEvent(new MouseEvent("mouseover", { bubbles: true }));
const lines = Array.from(document.getElementById("source").children);
const spills = Array.from(document.querySelectorAll("details[open] g")).filter((node) =>
  Array.from(node.querySelectorAll("text")).some((text) => text.getBBox().width > node.querySelector("rect").getBBox().width),
);
const seen = {
  marked: lines.flatMap((line, index) => (line.classList.contains("marked") ? [index + 1] : [])),
  source: encodeURIComponent(document.getElementById("source").textContent),
  pictures: document.querySelectorAll("article svg").length,
  spills: spills.length,
  scrollsSideways: document.documentElement.scrollWidth > window.innerWidth,
  background: getComputedStyle(document.body).backgroundColor,
};
document.body.textContent = `SEEN${JSON.stringify(seen)}SEEN`;
