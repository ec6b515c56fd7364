import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { ROOT } from '../support/cli.js';

const SOURCE = join(ROOT, 'src');

/** Every TypeScript file of the product, by its path below `src/`. */
export const SOURCE_FILES = globSync('**/*.ts', { cwd: SOURCE }).map((file) => ({
  file,
  text: readFileSync(join(SOURCE, file), 'utf8'),
}));

/** The lines that `matches` accepts, each as `file:number: text`. */
export function linesWhere(matches: (line: string, file: string) => boolean): string[] {
  return SOURCE_FILES.flatMap(({ file, text }) =>
    text.split('\n').flatMap((line, index) => (matches(line, file) ? [`${file}:${index + 1}: ${line.trim()}`] : [])),
  );
}
