import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, runProgram } from './cache.js';

/** A cached folder of these artifacts, each as `group:artifact:version`, and their dependencies. It needs Maven. */
export function mavenJars(name: string, artifacts: readonly string[], ...flags: string[]) {
  const dependencies = artifacts
    .map((jar) => jar.split(':'))
    .map(
      ([group, artifact, version]) =>
        `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`,
    );
  return cachedFolder(name, artifacts, async (folder) => {
    writeFileSync(
      join(folder, 'pom.xml'),
      `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>jars</artifactId><version>1</version>
<dependencies>${dependencies.join('')}</dependencies></project>`,
    );
    await runProgram(folder, 'mvn', '-q', '-B', 'dependency:copy-dependencies', '-DoutputDirectory=.', ...flags);
  });
}
