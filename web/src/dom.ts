// Finding and making elements. Text only ever goes in as text.

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return found;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** Unlike `disabled`, this lets a button keep the keyboard's focus. */
export function setAvailable(button: HTMLButtonElement, isAvailable: boolean): void {
  button.ariaDisabled = String(!isAvailable);
}

export function onPress(button: HTMLButtonElement, action: () => unknown): void {
  button.addEventListener("click", () => button.ariaDisabled !== "true" && action());
}
