export const POLICY = {
  pollIntervalMs: 30_000,
  activeStates: ['Todo', 'In Progress'],
  terminalStates: ['Done', 'Cancelled'],
  requiredLabels: [],
  workingState: 'In Progress',
  completionState: 'In Review',
  failedState: null,
  clearOnCompletion: false,
  maxAgents: 10,
  maxAgentsByState: new Map(),
  hosts: null,
  maxRetries: 5,
  maxBackoffMs: 300_000,
  maxIdleTurns: 3,
  maxTurnsPerState: 100,
  maxTokensPerIssue: Infinity,
  maxCostPerIssue: Infinity,
  maxCostPerDay: Infinity,
  flow: null,
  asksInTracker: false,
};

/** The prompt is in charge: the daemon moves nothing, and turns go on while the issue is active. */
export const PROMPT_DRIVEN = { workingState: null, completionState: null };

export const anIssue = (id, fields = {}) => ({
  id,
  identifier: id,
  title: `Title of ${id}`,
  state: 'Todo',
  priority: null,
  labels: [],
  blockedBy: [],
  url: null,
  createdAt: null,
  excluded: null,
  description: null,
  branchName: null,
  assigneeId: null,
  updatedAt: null,
  nativeRef: null,
  ...fields,
});
