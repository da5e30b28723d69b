import { globSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const read = (path) => readFileSync(ROOT + path, 'utf8');

export const filesLike = (glob) => globSync(glob, { cwd: ROOT }).sort();

/** The files that a source imports, in any form: for types, for its effects, lazily, or by a name worked out later. */
export function importsIn(path, source) {
  const specifiers = [...source.matchAll(/\b(?:from|import)\s*\(?\s*['"`](\.[^'"`]+)['"`]/g)].map((match) => match[1]);
  return specifiers
    .map((specifier) => posix.join(posix.dirname(path), specifier))
    .flatMap((target) => (target.includes('$') ? filesLike(target.replaceAll(/\$\{\w+\}/g, '*')) : target));
}

/** `[from, to]` for each import between files of the source. */
export const IMPORTS = filesLike('{src,machines}/**/*.{ts,tsx}').flatMap((path) =>
  importsIn(path, read(path)).map((target) => [path, target]),
);

/** The table in the architecture page is the rule, so the page cannot go out of date. The top floor comes first. */
export const FLOORS = /^## Floors\n(.*?)^## /ms
  .exec(read('docs/architecture.md'))[1]
  .split('\n')
  .flatMap((row) => (row.startsWith('| `') ? [row.split('|')[1].match(/(?<=`)\w+(?=`)/g)] : []));

export const folderOf = (path) => path.replace(/^src\//, '').split('/')[0];

/** The imports that do not go down: those that go up, sideways, or from or to a folder that is on no floor. */
export function againstFloors(imports) {
  const depthOf = (path) => FLOORS.findIndex((floor) => floor.includes(folderOf(path)));
  return imports.filter(
    ([from, to]) => depthOf(from) < 0 || (folderOf(from) !== folderOf(to) && depthOf(to) <= depthOf(from)),
  );
}

/** One circle among the groups that `groupOf` puts files in, or null. */
export function circleIn(imports, groupOf = (path) => path) {
  const edges = imports.map((pair) => pair.map(groupOf)).filter(([from, to]) => from !== to);
  const next = Map.groupBy(edges, ([from]) => from);
  const cleared = new Set();
  function walk(node, trail) {
    if (trail.includes(node)) return [...trail.slice(trail.indexOf(node)), node];
    if (cleared.has(node)) return null;
    for (const [, to] of next.get(node) ?? []) {
      const circle = walk(to, [...trail, node]);
      if (circle) return circle;
    }
    cleared.add(node);
    return null;
  }
  return [...next.keys()].reduce((circle, node) => circle ?? walk(node, []), null);
}
