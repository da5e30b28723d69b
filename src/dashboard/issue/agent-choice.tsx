import type { VNode } from 'preact';
import type { Issue } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { useSteer } from '../steering.tsx';

export function AgentChoice({ issue: { issue_identifier: identifier, agents } }: { issue: Issue }): VNode {
  const steer = useSteer();
  return (
    <select
      aria-label="Agent for the next attempt"
      title="The agent for the next attempt"
      value={agents.chosen ?? ''}
      onChange={({ currentTarget: { value } }) => steer(() => client.chooseAgent(identifier, value || null))}
    >
      <option value="">Agent: as routed</option>
      {agents.available.map((name) => (
        <option key={name} value={name}>
          Agent: {name}
        </option>
      ))}
    </select>
  );
}
