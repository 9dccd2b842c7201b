
const source = document.getElementById("source");

/**
 * Marks the source lines of what is pointed at, and scrolls to them.
 * @param {Event} event
 */
function mark(event) {
  const [first, last] = event.target.closest?.("[data-lines]")?.dataset.lines.split(" ").map(Number) ?? [];
  const lines = Array.from(source.children);
  source.querySelectorAll(".marked").forEach((line) => line.classList.remove("marked"));
  if (!lines[first - 1]) return;
  lines.slice(first - 1, last).forEach((line) => line.classList.add("marked"));
  const top = lines[first - 1].offsetTop;
  if (top < source.scrollTop || top > source.scrollTop + source.clientHeight * 0.7) source.scrollTop = top - 40;
}

document.addEventListener("mouseover", mark);
document.addEventListener("focusin", mark);
