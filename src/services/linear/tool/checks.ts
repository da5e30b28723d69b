import * as z from 'zod';
import { type Issue, isAmong } from '../../../../machines/domain/issue.ts';
import type { Rules } from '../../../tools/rules.ts';
import { forbidden, invalid } from '../../../tools/tool.ts';
import { type LinearApi, page } from '../api/client.ts';
import { type Filter, isId, namedAnyOf } from '../api/filters.ts';
import { labelsMatching, labelsOn } from '../tracker/edit.ts';

const STATES = `query ToolStates($filter: WorkflowStateFilter!, $after: String) {
  list: workflowStates(filter: $filter, first: 100, after: $after) {
    nodes { id name type }
    pageInfo { hasNextPage endCursor }
  }
}`;

const LANES = `query ToolLanes($filter: WorkflowStateFilter!, $after: String) {
  list: workflowStates(filter: $filter, first: 10, after: $after) {
    nodes {
      id name type
      team {
        autoCloseParentIssues autoCloseChildIssues
        defaultIssueState { id }
        gitAutomationStates(first: 100) { nodes { state { id } } }
      }
    }
    pageInfo { hasNextPage endCursor }
  }
}`;

const COMMENT = 'query ToolComment($id: String!) { comment(id: $id) { body user { isMe } externalUser { id } } }';

const ISSUE = 'query ToolIssue($id: String!) { issue(id: $id) { id } }';

const reference = z.object({ id: z.string() }).nullable();
const state = z.object({ id: z.string(), name: z.string(), type: z.string().nullable() });
const lane = state.extend({
  team: z.object({
    autoCloseParentIssues: z.boolean().nullable(),
    autoCloseChildIssues: z.boolean().nullable(),
    defaultIssueState: reference,
    gitAutomationStates: z.object({ nodes: z.array(z.object({ state: reference })) }),
  }),
});
const comment = z.object({
  body: z.string(),
  user: z.object({ isMe: z.boolean() }).nullable(),
  externalUser: reference,
});

type State = z.infer<typeof state>;
type Lane = z.infer<typeof lane>;

const isClosing = ({ type }: State): boolean => type === 'completed' || type === 'canceled' || type === 'duplicate';

/** The ways in which Linear moves an issue by itself, and whether each can end in a given approval state. */
const DETOURS = {
  closing: {
    act: 'Closing an issue, or changing its parent,',
    reaches: (it) => isClosing(it) && (it.team.autoCloseParentIssues || it.team.autoCloseChildIssues),
  },
  defaultState: {
    act: 'Creating an issue without a stateId',
    reaches: (it) => it.team.defaultIssueState?.id === it.id || it.type === 'triage',
  },
  link: {
    act: 'Linking a pull request',
    reaches: (it) => it.team.gitAutomationStates.nodes.some(({ state }) => state?.id === it.id),
  },
  duplicate: { act: 'Marking a duplicate', reaches: isClosing },
  team: { act: 'A change of team', reaches: () => true },
} satisfies Record<string, { act: string; reaches(lane: Lane): boolean | null }>;

interface IssueInput {
  stateId?: string | undefined;
  teamId?: string | null | undefined;
  parentId?: string | null | undefined;
  labelIds?: string[] | null | undefined;
  addedLabelIds?: string[] | null | undefined;
  removedLabelIds?: string[] | null | undefined;
}

/** Linear's mutations speak of ids and the rules of names, so each id is looked up first. One that is not found is refused. */
export class Checks {
  readonly rules: Rules;
  readonly #api: LinearApi;
  #lanes: Promise<Lane[]> | undefined;

  constructor(api: LinearApi, rules: Rules) {
    this.#api = api;
    this.rules = rules;
  }

  async creation(input: IssueInput): Promise<void> {
    if (!this.rules.flow) return;
    if (input.stateId) await this.#move(await this.#state(input.stateId));
    else await this.detour('defaultState');
    this.rules.checkLabels({ added: await this.#names(input.labelIds ?? []) });
  }

  async update(id: string, input: IssueInput): Promise<void> {
    if (input.stateId && this.rules.guardsStates) await this.#move(await this.#state(input.stateId));
    if (!this.rules.flow) return;
    const present = await labelsOn(this.#api, id);
    this.rules.checkTarget(
      `Issue ${id}`,
      present.map(({ name }) => name),
    );
    if (input.teamId !== undefined) await this.detour('team');
    if (input.parentId !== undefined) await this.detour('closing');
    const fresh = input.labelIds?.filter((labelId) => !present.some((label) => label.id === labelId)) ?? [];
    this.rules.checkLabels({
      added: await this.#names([...fresh, ...(input.addedLabelIds ?? [])]),
      removed: await this.#names(input.removedLabelIds ?? []),
    });
  }

  async newComment(id: string, body: string): Promise<void> {
    this.rules.checkComment(body);
    if (!this.rules.asksInTracker) return;
    // An issue goes by several names, and the daemon knows it by its id.
    const { issue } = await this.#api.request(ISSUE, { id }, z.object({ issue: z.object({ id: z.string() }) }));
    this.rules.checkAddressee(issue.id);
  }

  async existingComment(id: string): Promise<void> {
    const { body, user, externalUser } = (await this.#api.request(COMMENT, { id }, z.object({ comment }))).comment;
    this.rules.checkExisting({ body, own: externalUser === null && user?.isMe === true });
  }

  async detour(way: keyof typeof DETOURS): Promise<void> {
    const { approvalStates } = this.rules;
    if (approvalStates.length === 0) return;
    this.#lanes ??= this.#list(LANES, namedAnyOf(approvalStates), lane);
    const { act, reaches } = DETOURS[way];
    const reached = (await this.#lanes).find(reaches);
    if (reached)
      throw forbidden(`${act} could make Linear move an issue to "${reached.name}", which approves a merge.`);
  }

  /** Takes a state's name or id, and gives its name. */
  async moveByName({ identifier, nativeRef }: Issue, wanted: string): Promise<string> {
    const states = await this.#list(STATES, { team: { id: { eq: String(nativeRef?.team_id) } } }, state);
    const target = states.find(({ id, name }) => id === wanted.toLowerCase() || isAmong(name, [wanted]));
    if (!target)
      throw invalid(
        `${identifier} has no state "${wanted}". Use one of: ${states.map(({ name }) => name).join(', ')}.`,
      );
    await this.#move(target);
    return target.name;
  }

  /** Takes labels' names or ids, and gives their names. */
  async labelNames(given: string[]): Promise<string[]> {
    return [...given.filter((label) => !isId(label)), ...(await this.#names(given.filter(isId)))];
  }

  async #move(target: State): Promise<void> {
    this.rules.checkState(target.name);
    if (isClosing(target)) await this.detour('closing');
  }

  async #state(id: string): Promise<State> {
    const [found] = isId(id) ? await this.#list(STATES, { id: { eq: id.toLowerCase() } }, state) : [];
    if (!found) throw invalid(`Linear has no state with the id ${id}.`);
    return found;
  }

  async #names(given: string[]): Promise<string[]> {
    const ids = given.map((id) => id.toLowerCase());
    const labels = ids.some(isId) ? await labelsMatching(this.#api, { id: { in: ids.filter(isId) } }) : [];
    return ids.map((id) => {
      const label = labels.find((it) => it.id === id);
      if (!label) throw invalid(`Linear has no label with the id ${id}.`);
      return label.name;
    });
  }

  async #list<T>(operation: string, filter: Filter, node: z.ZodType<T>): Promise<T[]> {
    const answer = z.object({ list: page.extend({ nodes: z.array(node) }) });
    const next = async (after: string | null) => (await this.#api.request(operation, { filter, after }, answer)).list;
    return (await this.#api.all(next)) as T[];
  }
}
