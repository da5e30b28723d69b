import { Graph, layout } from '@dagrejs/dagre';
import type { Chart } from '../../client/index.ts';

interface Point {
  x: number;
  y: number;
}

/** Placed by its centre. */
interface Box extends Point {
  width: number;
  height: number;
}

export interface Node extends Box {
  /** Null for the start and for "any state". */
  path: string | null;
  name: string;
  /** The transitions that lead back to it, which are written under its name. */
  loops: string[];
  kind: 'state' | 'final' | 'parent' | 'start' | 'any';
}

export interface Edge extends Box {
  transitions: Chart['transitions'];
  lines: string[];
  curve: string;
}

export interface Drawing {
  width: number;
  height: number;
  frames: (Box & { path: string })[];
  nodes: Node[];
  edges: Edge[];
}

// Text is set in a monospaced face, so its width is known without measuring.
const NAME_CHAR_PX = 7.9;
const LABEL_CHAR_PX = 6.7;
const LINE_PX = 13;
const LABEL_CHARS = 16;
const [START, ANY] = ['(start)', '(any)'];

const frameOf = (path: string): string => `(frame) ${path}`;

const widthOf = (lines: string[]): number => Math.max(0, ...lines.map((line) => line.length * LABEL_CHAR_PX + 6));

function linesOf({ event, guard }: Chart['transitions'][number]): string[] {
  const lines: string[] = [];
  for (const word of [event ?? [], guard ? `[${guard}]`.split(' ') : []].flat()) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && joined.length <= LABEL_CHARS) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** A line through the points, with its corners rounded. */
function curveThrough(points: Point[]): string {
  const steps = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (index === 0 || !next) return `${index === 0 ? 'M' : 'L'}${x} ${y}`;
    const before = points[index - 1] ?? next;
    return `L${(before.x + x) / 2} ${(before.y + y) / 2} Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return steps.join(' ');
}

/**
 * Dagre cannot end an edge at a frame. So a state that has children is a node inside its own frame: its transitions
 * end there, and an arrow leads from it to its first child.
 */
export function layOut({ states, transitions }: Chart): Drawing {
  const graph = new Graph({ compound: true });
  graph.setGraph({ rankdir: 'TB', nodesep: 14, edgesep: 10, ranksep: 30, marginx: 20, marginy: 16 });
  const parents = new Set(states.flatMap(({ parent }) => parent ?? []));
  const addNode = (id: string, node: Pick<Node, 'path' | 'name' | 'kind'>): void => {
    const loops = transitions
      .filter(({ from, to }) => from === id && to === id)
      .map((loop) => `↻ ${linesOf(loop).join(' ')}`);
    const width = Math.max(node.name.length * NAME_CHAR_PX, widthOf(loops)) + 24;
    const size = node.name ? { width, height: 30 + loops.length * LINE_PX } : { width: 10, height: 10 };
    graph.setNode(id, { ...node, ...size, loops });
  };

  addNode(START, { path: null, name: '', kind: 'start' });
  if (transitions.some(({ from }) => from === null)) addNode(ANY, { path: null, name: 'any state', kind: 'any' });
  for (const { path, parent, final, initial } of states) {
    const leaf = final ? 'final' : 'state';
    addNode(path, { path, name: path.split('.').pop() ?? path, kind: parents.has(path) ? 'parent' : leaf });
    if (parents.has(path)) graph.setNode(frameOf(path), {}).setParent(path, frameOf(path));
    if (parent) graph.setParent(parents.has(path) ? frameOf(path) : path, frameOf(parent));
    if (initial) graph.setEdge(parent ?? START, path, { transitions: [], lines: [], weight: 4 });
  }
  for (const group of Map.groupBy(transitions, ({ from, to }) => `${from} ${to}`).values()) {
    const [{ from, to }] = group as [Chart['transitions'][number]];
    if (from === to) continue;
    const lines = group.flatMap(linesOf);
    const width = widthOf(lines);
    graph.setEdge(from ?? ANY, to, { transitions: group, lines, width, height: lines.length * LINE_PX, labelpos: 'c' });
  }

  layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    frames: [...parents].map((path) => ({ ...graph.node(frameOf(path)), path })),
    nodes: graph
      .nodes()
      .map((id) => graph.node(id))
      .filter((node) => 'kind' in node),
    edges: graph.edges().map((id) => ({ ...graph.edge(id), curve: curveThrough(graph.edge(id).points) })),
  };
}
