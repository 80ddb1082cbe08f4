export { describeEncoding, isEmptySecret, labelledHash, plainTextOf } from './encoded-secret';
export { secretProblem } from './formats/bcrypt';
export { OverloadedError } from './overloaded-error';
export { SecretHasher } from './secret-hasher';
export { equalInConstantTime, randomSecret, sha256 } from './primitives';
export { SecretMemory } from './secret-memory';
export { SecretsModule } from './secrets.module';
export { Vault } from './vault';
