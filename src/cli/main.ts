import { describeFailure } from './failure.js';
import { createProgram } from './program.js';

// A reader such as `head` may close the pipe early. The failed write handles that, so ignore the stream's error event.
process.stdout.on('error', () => {});

async function main(): Promise<void> {
  try {
    await createProgram().parseAsync();
  } catch (error) {
    const failure = describeFailure(error);
    if (failure !== undefined) {
      process.stderr.write(`error: ${failure}\n`);
      process.exitCode = 1;
    }
  }
}

void main();
