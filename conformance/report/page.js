"use strict";
const filters = document.getElementById("filters");

function applyFilters() {
  const words = filters.elements.words.value.toLowerCase();
  for (const item of document.querySelectorAll("details")) {
    const text = item.querySelector("summary").textContent.toLowerCase();
    item.hidden = !filters.elements[item.dataset.verdict].checked || !text.includes(words);
  }
}

filters.addEventListener("input", applyFilters);
filters.addEventListener("submit", event => event.preventDefault());

// Without this the link would work too, but the page would jump.
document.addEventListener("click", event => {
  const arrow = event.target.closest("svg a");
  if (arrow === null) return;
  event.preventDefault();
  for (const chosen of arrow.closest(".flow").querySelectorAll(".chosen")) chosen.classList.remove("chosen");
  arrow.classList.add("chosen");
  document.querySelector(arrow.getAttribute("href")).classList.add("chosen");
});
