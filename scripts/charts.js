// Writes docs/charts.md from the machines. With --check, it only says whether the page is up to date.

import { readFileSync, writeFileSync } from 'node:fs';
import { supervisorTree } from '../machines/tree.ts';
import { chartView } from '../src/server/views/chart.ts';

const PAGE = new URL('../docs/charts.md', import.meta.url);

const INTRODUCTION = `# State charts

\`npm run charts\` draws this page from the machines in \`machines/\`, and a test fails when it is out of date. The [dashboard](dashboard.md) draws the same charts live, and [the architecture](architecture.md) says how the actors fit together.

| Mark | Meaning |
|---|---|
| A dot | Where a machine, or a state with children, starts |
| A double border | A final state |
| \`[guard]\` | A condition. With no event, the transition is taken as soon as it holds. |
| \`done.x\`, \`error.x\` | The effect or child \`x\` has ended. |
| \`after.x\` | The time limit \`x\` has passed. |

Events that change no state are left out.
`;

/** Building the tree runs no effect, so every port may be a stand-in for itself. */
function machinesOfTree() {
  const machines = new Map();
  const note = (machine) => machines.set(machine.id, machine).get(machine.id);
  const anything = new Proxy(() => {}, { get: () => anything, apply: () => anything });
  supervisorTree(new Proxy({ journaled: note, durable: note }, { get: (known, name) => known[name] ?? anything }));
  return [...machines.values()].sort((a, b) => a.id.localeCompare(b.id, 'en'));
}

// Names such as `end` and `default` are Mermaid's own words, so every id has a prefix.
const idOf = (path, prefix = 's') => [prefix, ...(path?.split('.') ?? [])].join('_');

function linesBelow(parent, states) {
  const children = states.filter((state) => state.parent === parent);
  const start = `${idOf(parent, 'start')}((" "))`;
  return children.flatMap(({ path, initial, final }) => {
    const name = path.split('.').pop();
    const inner = linesBelow(path, states).map((line) => `  ${line}`);
    const leaf = final ? `${idOf(path)}[["${name}"]]` : `${idOf(path)}("${name}")`;
    return [
      ...(inner.length > 0 ? [`subgraph ${idOf(path)} ["${name}"]`, ...inner, 'end'] : [leaf]),
      ...(initial ? [`${start} --> ${idOf(path)}`] : []),
    ];
  });
}

/** A flowchart, since Mermaid's state diagrams do not allow transitions between the children of different states. */
function diagramOf({ states, transitions }) {
  const edges = [...Map.groupBy(transitions, ({ from, to }) => `${from} ${to}`).values()].map((group) => {
    const [{ from, to }] = group;
    const label = group.map(({ event, guard }) => [event, guard && `[${guard}]`].filter(Boolean).join(' '));
    const text = label.filter(Boolean).join('<br>');
    return `${from === null ? 'anywhere{{"any state"}}' : idOf(from)} -->${text && `|"${text}"|`} ${idOf(to)}`;
  });
  return ['```mermaid', 'flowchart TD', ...[...linesBelow(null, states), ...edges].map((line) => `  ${line}`), '```'];
}

const sections = machinesOfTree().map((machine) => [`## ${machine.id}`, '', ...diagramOf(chartView(machine)), '']);
const page = [INTRODUCTION, ...sections.map((lines) => lines.join('\n'))].join('\n');

if (!process.argv.includes('--check')) writeFileSync(PAGE, page);
else if (readFileSync(PAGE, 'utf8') !== page) {
  console.error('docs/charts.md no longer matches the machines. Run: npm run charts');
  process.exitCode = 1;
}
