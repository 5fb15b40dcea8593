// One choice of the paper's values, ours or both applies to every table on the page.
document.addEventListener("change", ({ target }) => {
  if (!target.matches(".mpr-table input")) return;
  const before = target.getBoundingClientRect().top;
  for (const choice of document.querySelectorAll(`.mpr-table input[value=${target.value}]`)) choice.checked = true;
  // Tables above have changed height. Keep this switch under the pointer.
  scrollBy({ top: target.getBoundingClientRect().top - before, behavior: "instant" });
});

// A link to a table opens its fold.
const unfold = () => {
  const fold = document.getElementById(location.hash.slice(1))?.closest(".mpr-fold");
  if (!fold) return;
  fold.open = true;
  fold.scrollIntoView();
};
addEventListener("load", unfold);
addEventListener("hashchange", unfold);
