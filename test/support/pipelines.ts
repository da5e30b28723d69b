export const aTask = (title, fields = {}) => ({
  title,
  category: 'coding',
  agent: title,
  maxTurns: 3,
  stage: null,
  ...fields,
});

export const aPipeline = (fields) => ({
  planner: null,
  tasks: [],
  validator: null,
  maxReplans: 0,
  maxTurns: 3,
  ...fields,
});

/** A report for the simulated world: the planner plans these tasks, and every other step is done. */
export const planning =
  (...titles) =>
  ({ phase }) =>
    phase === 'planning' ? { status: 'planned', tasks: titles.map((title) => aTask(title)) } : { status: 'done' };
