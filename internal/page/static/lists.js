// The keyboard in lists: a list is one stop for Tab, however long it is, and the arrow keys move within it.

/** How many rows Page Up and Page Down move. */
const PAGE = 10;

/** @param {Element | undefined} within */
const buttonsIn = (within) => [...(within?.querySelectorAll("button") ?? [])].filter((button) => !button.disabled);

/**
 * Takes a key that was pressed on a button in any list or table.
 * @param {KeyboardEvent} e
 */
export function moveInList(e) {
  const pressed = e.target;
  if (!(pressed instanceof HTMLButtonElement) || e.ctrlKey || e.metaKey || e.altKey) return;
  const list = pressed.closest("ul, tbody, thead");
  if (!list) return;
  const buttons = buttonsIn(list);
  // The browser then goes on from that end of the list.
  if (e.key === "Tab") return buttons.at(e.shiftKey ? 0 : -1)?.focus({ preventScroll: true });

  const rows = [...list.children].filter((row) => buttonsIn(row).length > 0);
  const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -PAGE, PageDown: PAGE, Home: -Infinity, End: Infinity }[e.key];
  const aside = { ArrowLeft: -1, ArrowRight: 1 }[e.key];
  if (step) {
    const to = rows.findIndex((row) => row.contains(pressed)) + step;
    buttonsIn(rows[Math.min(Math.max(to, 0), rows.length - 1)]).at(-1)?.focus(); // a row's main button is its last
  } else if (aside) {
    buttons[buttons.indexOf(pressed) + aside]?.focus();
  }
  if (step || aside) e.preventDefault();
}
