export type Path = readonly PropertyKey[];
export type Values = Record<string, unknown>;

/** Where a value was written, and how. */
export interface Origin {
  place: string;
  /** The key as it was spelled there. */
  key: string;
  /** The value as it was typed, where the file's format may have read it as a number. */
  typed?: string | undefined;
}

/** One source of settings. However its values are moved about, `originOf` points to what the user wrote. */
export interface Layer {
  values: Values;
  originOf(path: Path): Origin;
}

export const isMap = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

export const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && value !== null ? Object.values(value).every(isEmpty) : (value ?? '') === '';

export const pathOf = (key: string): string[] => key.split('.');

export const within = (section: string, ...names: string[]): string[] => names.map((name) => `${section}.${name}`);

export function valueAt(values: unknown, [key, ...rest]: Path): unknown {
  if (key === undefined) return values;
  const hasKey = typeof values === 'object' && values !== null && Object.hasOwn(values, key);
  return hasKey ? valueAt((values as Values)[key as string], rest) : undefined;
}

/** A copy with this value at the path, or, given undefined, with none. */
export function withValue(values: Values, [key, ...rest]: Path, value: unknown): Values {
  const name = String(key);
  const inner = valueAt(values, [name]);
  if (rest.length === 0) {
    return value === undefined
      ? Object.fromEntries(Object.entries(values).filter(([other]) => other !== name))
      : { ...values, [name]: value };
  }
  if (isMap(inner)) return { ...values, [name]: withValue(inner, rest, value) };
  // What stands where a section should is left for the schema to refuse.
  return value === undefined || (inner ?? null) !== null ? values : { ...values, [name]: withValue({}, rest, value) };
}

export const without = (layer: Layer, path: Path): Layer => ({
  ...layer,
  values: withValue(layer.values, path, undefined),
});

/** Puts a value at `to`, and remembers that it was written at `from`. */
export function placed(layer: Layer, to: Path, value: unknown, from: Path): Layer {
  const isMoved = (path: Path): boolean => to.every((key, index) => path[index] === key);
  return {
    values: withValue(layer.values, to, value),
    originOf: (path) => layer.originOf(isMoved(path) ? [...from, ...path.slice(to.length)] : path),
  };
}

export function about(layer: Layer, path: Path, text: string): string {
  const { place, key } = layer.originOf(path);
  return `${place} ${key} ${text}`;
}

function overlay(below: unknown, above: unknown): unknown {
  if (!isMap(below) || !isMap(above)) return above ?? below ?? above;
  const keys = new Set([...Object.keys(below), ...Object.keys(above)]);
  return Object.fromEntries([...keys].map((key) => [key, overlay(valueAt(below, [key]), valueAt(above, [key]))]));
}

/** Later layers win. Sections merge key by key, and lists are replaced whole. A key that is in none is `home`'s to add. */
export function merged(layers: readonly Layer[], home: Layer): Layer {
  function ownerOf(path: Path): Layer {
    const having = layers.filter(({ values }) => valueAt(values, path) !== undefined);
    const setting = having.findLast(({ values }) => valueAt(values, path) !== null) ?? having.at(-1);
    return setting ?? (path.length > 2 ? ownerOf(path.slice(0, -1)) : home);
  }
  return {
    values: layers.reduce<Values>((below, { values }) => overlay(below, values) as Values, {}),
    originOf: (path) => ownerOf(path).originOf(path),
  };
}
