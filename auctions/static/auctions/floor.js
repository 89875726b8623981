// The floor's keys. An award cannot be undone, so a key only goes to its button and Enter confirms.
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const bid = document.getElementById("bid");
  const target = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key);
  if (event.key === "Enter" && event.repeat) {
    // Held down, it would run on through the next lot.
  } else if (target instanceof HTMLAnchorElement) {
    target.click();
  } else if (target) {
    target.focus();
  } else if (bid && event.key === "Escape") {
    bid.elements.broker.focus();
  } else if (bid && event.key === "Enter" && event.target === bid.elements.broker) {
    bid.elements.price.focus();
  } else {
    return;
  }
  event.preventDefault();
});

for (const input of document.querySelectorAll("#bid input:not([type=hidden])")) {
  input.addEventListener("focus", () => input.select());
  if (input === document.activeElement) input.select();
}
