package muster.coordinator.cli.terraform;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.coordinator.cli.project.Workspaces;
import muster.protocol.util.TextFiles;

/** A folder of Terraform's configuration. */
record TerraformFolder(Path path) {
    private static final Pattern CALL = Pattern.compile("(?:^|\\.)module\\.([\\w-]+)");
    private static final Pattern KEY = Pattern.compile("\\[(\"(\\\\.|[^\"\\\\])*\"|\\d+)]");

    boolean hasConfiguration() {
        return !files(path).isEmpty();
    }

    Path data() {
        return path.resolve(requireNonNullElse(System.getenv("TF_DATA_DIR"), ".terraform"));
    }

    /** Where the default backend keeps it. */
    Path localState(String workspace) {
        return workspace.equals(Workspaces.DEFAULT)
                ? path.resolve("terraform.tfstate")
                : path.resolve("terraform.tfstate.d").resolve(workspace).resolve("terraform.tfstate");
    }

    /** With no backend set up, the file needs no program and no {@code init}. */
    TerraformState state(String workspace) throws IOException {
        if (Files.notExists(data().resolve("terraform.tfstate")) && Files.exists(localState(workspace))) {
            return TerraformState.read(localState(workspace));
        }
        Optional<String> applying = TerraformState.applyingProgram();
        try {
            return TerraformState.pull(applying.orElse("terraform"), path, workspace);
        } catch (IOException e) {
            try {
                return TerraformState.pull(applying.orElse("tofu"), path, workspace);
            } catch (IOException alsoFailed) {
                throw e instanceof TerraformState.NotInstalled && !(alsoFailed instanceof TerraformState.NotInstalled)
                        ? alsoFailed
                        : e;
            }
        }
    }

    /** Whether the configuration has lost a {@code module} block on the way to this address. False where it cannot be told. */
    boolean hasLost(String address) {
        Path folder = path;
        String key = "";
        for (String name : CALL.matcher(KEY.matcher(address).replaceAll(""))
                .results()
                .map(call -> call.group(1))
                .toList()) {
            if (!declares(folder, name)) {
                return true;
            }
            key += (key.isEmpty() ? "" : ".") + name;
            Optional<Path> inner = sourceOf(key);
            if (inner.isEmpty()) {
                return false;
            }
            folder = inner.get();
        }
        return false;
    }

    private Optional<Path> sourceOf(String key) {
        try {
            return new ObjectMapper()
                    .readTree(Files.readAllBytes(data().resolve("modules/modules.json")))
                    .path("Modules")
                    .valueStream()
                    .filter(module -> module.path("Key").asText().equals(key))
                    .map(module -> path.resolve(module.path("Dir").asText()))
                    .filter(Files::isDirectory)
                    .findFirst();
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** Any mention that could be its block counts, since taking a live cluster for a renamed one is the worse mistake. */
    private static boolean declares(Path folder, String name) {
        Pattern block = Pattern.compile("(?m)^[^#\\n]*\\bmodule\\s+\"?" + Pattern.quote(name) + "\"?[\\s{]");
        List<Path> files = files(folder);
        for (Path file : files) {
            try {
                String text = TextFiles.read(file);
                if (file.toString().endsWith(".json")
                        ? text.contains('"' + name + '"')
                        : block.matcher(text).find()) {
                    return true;
                }
            } catch (IOException e) {
                return true;
            }
        }
        return files.isEmpty();
    }

    private static List<Path> files(Path folder) {
        try (Stream<Path> all = Files.list(folder.toAbsolutePath())) {
            return all.filter(file ->
                            file.toString().matches("(?s).*\\.(tf|tofu)(\\.json)?") && Files.isRegularFile(file))
                    .toList();
        } catch (IOException e) {
            return List.of();
        }
    }
}
