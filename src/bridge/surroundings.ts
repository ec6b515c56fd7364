/** The parts of the Python process's state that calls depend on. */
export interface Surroundings {
  /** The working folder. Absent if it has been deleted. */
  readonly cwd?: string;
  readonly env: Readonly<Record<string, string>>;
}

let inherited = Object.keys(process.env);

/** Adopts the parent's working folder and environment, so that paths and `${NAME}` mean the same on both sides. */
export function followParent({ cwd, env }: Surroundings): void {
  if (cwd !== undefined) process.chdir(cwd);
  for (const name of inherited) if (!Object.hasOwn(env, name)) delete process.env[name];
  // The engine's threads read the environment, so it is written only where it differs.
  for (const [name, value] of Object.entries(env)) if (process.env[name] !== value) process.env[name] = value;
  inherited = Object.keys(env);
}
