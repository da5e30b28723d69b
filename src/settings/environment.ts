export type Environment = Record<string, string | undefined>;

export const keeping = (env: Environment, keep: (name: string, value: string) => boolean): Environment =>
  Object.fromEntries(Object.entries(env).filter(([name, value]) => value !== undefined && keep(name, value)));
