import { parentPort, workerData } from 'node:worker_threads';
import { readYaml } from '@perennial/formats/yaml';

parentPort?.postMessage(readYaml(workerData as string));
