import { Idiomorph } from 'idiomorph';

/** Changes only what differs, which keeps the focus, what was typed and what was unfolded. */
export function morph(shown: Element, next: Element): void {
  [shown, next].forEach(identify);
  // It gives a promise only when told to wait for a <head>.
  void Idiomorph.morph(shown, next, {
    callbacks: { beforeAttributeUpdated: (name, element) => !isSetByReader(name, element) },
  });
}

/** Idiomorph matches by id, which must be unique in the page. A key is so only among its siblings. */
function identify(root: Element): void {
  for (const element of root.querySelectorAll('[data-key], option')) {
    const key = element.getAttribute('data-key') ?? element.getAttribute('value') ?? '';
    element.id = `${element.parentElement?.closest('[id]')?.id}/${encodeURIComponent(key)}`;
  }
}

function isSetByReader(attribute: string, element: Element): boolean {
  if (attribute === 'value') return element instanceof HTMLInputElement;
  return ['open', 'selected', 'checked'].includes(attribute);
}
