// A `.env` file is often the application's own. So the clouds' general credentials, which open far more than a model,
// are not here: those who use them for a model name them in `agent.env`.
const PROVIDERS = `AI_GATEWAY ANT_LING ANTHROPIC AZURE_OPENAI BASETEN CEREBRAS CODEX DEEPSEEK FIREWORKS GEMINI GROQ KIMI
  MINIMAX MINIMAX_CN MISTRAL MOONSHOT NVIDIA OPENAI OPENCODE OPENROUTER TOGETHER XAI XIAOMI ZAI`.split(/\s+/);

/** The variables in which model providers' keys and addresses reach an agent. */
export const PROVIDER_VARIABLES = new Set([
  ...PROVIDERS.flatMap((provider) => [`${provider}_API_KEY`, `${provider}_BASE_URL`]),
  'ANTHROPIC_AUTH_TOKEN',
  'ANTHROPIC_OAUTH_TOKEN',
  'AWS_BEARER_TOKEN_BEDROCK',
  'AZURE_OPENAI_API_VERSION',
  'AZURE_OPENAI_DEPLOYMENT_NAME_MAP',
  'AZURE_OPENAI_RESOURCE_NAME',
  'CLAUDE_CODE_OAUTH_TOKEN',
  'CODEX_BIN',
  'COPILOT_GITHUB_TOKEN',
  'HF_TOKEN',
]);
