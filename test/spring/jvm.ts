import { join, resolve } from 'node:path';
import { scratchFolder } from '../support/helpers';
import { launch } from '../support/process';

/** These JVMs live for seconds, so a quick start counts for more than speed. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xshare:auto', '-Xmx256m'];

/** Long enough for a JVM and a Perennial to start on a busy machine. */
export const START_TIMEOUT = 180_000;

/** Runs a jar of test/scripts/spring.sh until the test file is done, and gives its URL. */
export async function startJar(
  name: 'legacy' | 'current' | 'eureka',
  properties: Record<string, string | number>,
) {
  const { TEST_SPRING } = process.env;
  if (!TEST_SPRING) throw new Error('TEST_SPRING must name a folder made by test/scripts/spring.sh');
  const jar = join(resolve(TEST_SPRING), `${name}.jar`);
  // A killed Tomcat leaves its work folders behind.
  const temporaryFiles = `-Djava.io.tmpdir=${scratchFolder()}`;
  const jvm = launch(['java', ...QUICK_START, temporaryFiles, '-jar', jar], {
    SPRING_APPLICATION_JSON: JSON.stringify(properties),
  });
  const [, port] = await jvm.printed(/Tomcat started on port\D+(\d+) /).catch((cause) => {
    throw new Error(`${name}.jar did not start:\n${jvm.output.stdout}`, { cause });
  });
  return `http://127.0.0.1:${port}`;
}
