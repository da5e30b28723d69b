import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

interface Props<Item> {
  items: Item[];
  first: number;
  children(item: Item): ComponentChildren;
}

const STEP = 50;

/** The first items of a list, and a button for more. This is what keeps a page quick however many there are. */
export function Capped<Item>({ items, first, children }: Props<Item>): VNode {
  const [shown, setShown] = useState(first);
  const hidden = items.length - shown;
  return (
    <>
      {items.slice(0, shown).map(children)}
      {hidden > 0 && (
        <li class="more">
          <button type="button" onClick={() => setShown(shown + STEP)}>
            Show {hidden > STEP ? `${STEP} of ${hidden.toLocaleString('en')}` : hidden} more
          </button>
        </li>
      )}
    </>
  );
}
