import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Transition } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { useLive } from '../live.ts';
import type { Drawing, Edge, Node } from './layout.ts';

interface Props {
  machine: string;
  state: string;
  /** The transition that led to `state`. */
  step: Transition | undefined;
}

const LINE_PX = 14;
/** A chart shrinks to its canvas's width, but only as far as it can still be read. */
const MIN_SCALE = 0.75;

/** A state's path names its ancestors too. Those of parallel regions are parted by commas. */
const isWithin = (state: string | null, path: string | null): boolean =>
  path === null || (state ?? '').split(',').some((part) => `${part}.`.startsWith(`${path}.`));

/** A step may pass through several states at once. Of its edges, the one that its event took is known. */
function edgeTaken({ edges }: Drawing, step: Transition | undefined): Edge | undefined {
  const outgoing = edges.filter(({ transitions: [first] }) => step?.from && first && isWithin(step.from, first.from));
  const arrives = ({ transitions: [first] }: Edge): boolean => isWithin(step?.to ?? null, first?.to ?? '');
  const on = (name: string | null | undefined): Edge[] =>
    outgoing.filter(({ transitions }) => transitions.some(({ event }) => event === name));
  const named = on(step?.event);
  return named.find(arrives) ?? (named.length === 1 ? named[0] : on(null).find(arrives));
}

const boxOf = ({ x, y, width, height }: Pick<Node, 'x' | 'y' | 'width' | 'height'>, inset = 0) => ({
  x: x - width / 2 + inset,
  y: y - height / 2 + inset,
  width: width - 2 * inset,
  height: height - 2 * inset,
});

function Label({ edge, isLit }: { edge: Edge; isLit: boolean }): VNode {
  return (
    <g class={isLit ? 'label lit' : 'label'}>
      <rect {...boxOf(edge)} rx={3} />
      {edge.lines.map((line, index) => (
        <text
          key={index}
          x={edge.x}
          y={edge.y + (index - (edge.lines.length - 1) / 2) * (edge.height / edge.lines.length)}
        >
          {line}
        </text>
      ))}
    </g>
  );
}

function Picture({ drawing, machine, state, step, fits }: Props & { drawing: Drawing; fits: boolean }): VNode {
  const { width, height, frames, nodes, edges } = drawing;
  const taken = edgeTaken(drawing, step);
  return (
    <svg
      class={fits ? 'chart fits' : 'chart'}
      viewBox={`0 0 ${width} ${height}`}
      width={width}
      height={height}
      style={{ minWidth: fits ? '0' : `${MIN_SCALE * width}px` }}
      role="img"
      aria-label={`The ${machine} machine, in ${state}`}
    >
      <defs>
        {['arrow', 'arrow-lit'].map((id) => (
          <marker
            key={id}
            id={id}
            viewBox="0 0 8 8"
            refX={7}
            refY={4}
            markerWidth={8}
            markerHeight={8}
            markerUnits="userSpaceOnUse"
            orient="auto"
          >
            <path d="M0 0.5 8 4 0 7.5z" />
          </marker>
        ))}
      </defs>
      {frames.map((frame) => (
        <rect key={frame.path} class={isWithin(state, frame.path) ? 'frame lit' : 'frame'} {...boxOf(frame)} rx={12} />
      ))}
      {edges.map((edge) => (
        <path key={edge.curve} class={edge === taken ? 'edge lit' : 'edge'} d={edge.curve} />
      ))}
      {edges.map((edge) => edge.lines.length > 0 && <Label key={edge.curve} edge={edge} isLit={edge === taken} />)}
      {nodes.map((node) => (
        <g
          key={node.path ?? node.kind}
          class={`node ${node.kind} ${node.path && isWithin(state, node.path) ? 'lit' : ''}`}
        >
          <rect {...boxOf(node)} rx={8} />
          {node.kind === 'final' && <rect {...boxOf(node, 3)} rx={5} />}
          {[node.name, ...node.loops].map((line, index) => (
            <text
              key={line}
              class={index > 0 ? 'loop' : ''}
              x={node.x}
              y={node.y + (index - node.loops.length / 2) * LINE_PX}
            >
              {line}
            </text>
          ))}
        </g>
      ))}
    </svg>
  );
}

export function StateChart(props: Props): VNode {
  const { machine, state } = props;
  // The layout library is most of the dashboard's code, so it comes only with the first chart.
  const { value: drawing, error } = useLive(machine, async () => {
    const [{ layOut }, chart] = await Promise.all([import('./layout.ts'), client.chart(machine)]);
    return layOut(chart);
  });
  const [fits, setFits] = useState(false);
  const canvas = useRef<HTMLElement>(null);
  const isDrawn = drawing !== undefined;

  // Only the canvas scrolls, never the page, and only when the lit state is out of sight.
  useEffect(() => {
    const view = canvas.current?.getBoundingClientRect();
    const lit = canvas.current?.querySelector('.node.lit:not(.parent)')?.getBoundingClientRect();
    if (!view || !lit) return;
    if (lit.left > view.left && lit.right < view.right && lit.top > view.top && lit.bottom < view.bottom) return;
    canvas.current?.scrollBy(
      (lit.left + lit.right - view.left - view.right) / 2,
      (lit.top + lit.bottom - view.top - view.bottom) / 2,
    );
  }, [state, isDrawn, fits]);

  if (!drawing) return <p class="empty">{error ? `The chart cannot be drawn: ${error.message}` : 'Loading…'}</p>;
  return (
    <div class="canvas-holder">
      <button type="button" onClick={() => setFits(!fits)}>
        {fits ? 'Zoom in' : 'Show whole'}
      </button>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must be able to reach it. */}
      <section class="canvas" aria-label="State chart" tabIndex={0} ref={canvas}>
        <Picture {...props} drawing={drawing} fits={fits} />
      </section>
    </div>
  );
}
