import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.EnvironmentSettings;
import org.apache.flink.table.api.TableEnvironment;

/**
 * FlinkSql SCRIPT...: runs streaming SQL scripts one after another in one process, at parallelism 1,
 * with heap state and no checkpoints. After each it prints "took", the script and its milliseconds.
 */
public class FlinkSql {
  public static void main(String[] scripts) throws Exception {
    for (var script : scripts) {
      var tables = TableEnvironment.create(
          EnvironmentSettings.newInstance().inStreamingMode().withConfiguration(configuration()).build());
      var started = System.nanoTime();
      for (var statement : Files.readString(Path.of(script)).split(";")) {
        var setting = statement.trim().split("'");
        if (statement.trim().startsWith("SET")) tables.getConfig().set(setting[1], setting[3]);
        else if (!statement.isBlank()) tables.executeSql(statement).await();
      }
      System.out.println("took " + script + " " + (System.nanoTime() - started) / 1_000_000);
    }
    System.exit(0);
  }

  private static Configuration configuration() {
    var config = new Configuration();
    config.setString("parallelism.default", "1");
    config.setString("pipeline.object-reuse", "true");
    config.setString("table.local-time-zone", "UTC");
    config.setString("taskmanager.memory.managed.size", "1g");
    config.setString("rest.bind-address", "127.0.0.1");
    config.setString("jobmanager.bind-host", "127.0.0.1");
    config.setString("taskmanager.bind-host", "127.0.0.1");
    config.setString("taskmanager.host", "127.0.0.1");
    return config;
  }
}
